"""Awkward NetCDF files, against what xarray reads. $NETCDF_SAMPLES may name a folder with more."""
import os
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from reference import TRUTH

SAMPLES = sorted(Path(os.environ["NETCDF_SAMPLES"]).resolve().rglob("*.nc")) if os.environ.get("NETCDF_SAMPLES") else []


def coordinate(file, names):
    return next(file[name] for name in file.variables if name.lower() in names)


def by_place(lon, lat, days, values):
    """Cells at one place and time count once, with their mean."""
    lon = np.where(np.abs(lat) == 90, 0, lon)
    keys, index = np.unique(np.column_stack([days, lat, lon % 360]).round(4), axis=0, return_inverse=True)
    return keys, np.bincount(index, values) / np.bincount(index)


def check(work, path, ranks):
    """Each field, at its last two times and the last value of any other dimension."""
    file, checked = xr.load_dataset(path, decode_times=False), 0
    lon, lat = coordinate(file, ("lon", "longitude")), coordinate(file, ("lat", "latitude"))
    time = next((v for v in file.variables.values() if " since " in v.attrs.get("units", "") and v.ndim == 1), None)
    for name, field in file.data_vars.items():
        if not {*lon.dims, *lat.dims} <= set(field.dims) or name in (lon.name, lat.name) or "bnds" in name or field.dtype.kind != "f":
            continue
        select, days = {}, xr.DataArray(0)
        for other in set(field.dims) - {*lon.dims, *lat.dims}:
            if time is None or other not in time.dims:
                select[other], field = file[other].values[-1].item(), field.isel({other: -1})
            elif "months" not in time.attrs["units"]:
                last, calendar = np.flatnonzero(field.notnull().any(set(field.dims) - {other}))[-2:], time.attrs.get("calendar", "standard")
                dates = netCDF4.num2date(time.values[last], time.attrs["units"], calendar)
                select["time"], field = [d.isoformat() for d in dates], field.isel({other: last})
                days = xr.DataArray(netCDF4.date2num(dates, "days since 1970-01-01", calendar), dims=other)
        work.run({"data": {"file": path, "value": name, "select": select}, "model": {"fixed": TRUTH}, "fit": "none"}, ranks=ranks)
        columns = [c.transpose(*field.dims).values.ravel().astype(float) for c in xr.broadcast(lon, lat, days, field)]
        with netCDF4.Dataset(work.out / "model.h5") as saved:
            read = [saved[key][:].data for key in ("east", "north", "time", "value")]
        if days.ndim == 0:
            read[2] *= 0
        (places, values), (wanted_places, wanted) = by_place(*read), by_place(*(c[np.isfinite(columns[3])] for c in columns))
        np.testing.assert_allclose(places, wanted_places, atol=2e-4)
        np.testing.assert_allclose(values, wanted, atol=1e-6 * np.abs(wanted).max())
        checked += 1
    assert checked


def awkward(kind):
    rng = np.random.default_rng(1)
    gaps = lambda *shape: np.where(rng.random(shape) < 0.2, np.nan, 280 + rng.normal(size=shape))  # noqa: E731
    time = lambda calendar, values: ("time", values, {"units": "hours since 1850-1-1 0:0:0.0", "calendar": calendar})  # noqa: E731
    stations = {"lon": ("station", [-123.1, 285.0, 2.5]), "lat": ("station", [49.1, 67.8, -3.0])}
    if kind == "packed, with levels and falling latitudes":
        return (xr.Dataset({"t": (("time", "level", "latitude", "longitude"), gaps(3, 2, 3, 4))},
                           {"time": time("gregorian", [6, 12, 18]), "level": [850, 500], "latitude": [90, 0, -45], "longitude": [-180, -90, 0, 90]}),
                {"t": {"dtype": "i2", "scale_factor": -0.001, "add_offset": 280.0, "_FillValue": -32767}})
    if kind == "Gaussian, with 360 days and a dimension of one":
        return (xr.Dataset({"t": (("lon", "depth", "time", "lat"), gaps(4, 1, 3, 4))},
                           {"time": time("360_day", [-24, 1392, 1416]), "depth": [0.0], "lon": [0, 90, 180, 270],
                            "lat": np.degrees(np.arcsin(np.polynomial.legendre.leggauss(4)[0]))}), {"t": {"dtype": "f4", "_FillValue": 1e20}})
    if kind == "curvilinear, with a scalar time":
        return xr.Dataset({"t": (("y", "x"), gaps(3, 5))}, {"time": ((), 5, {"units": "days since 2000-01-01"}),
                          "lon": (("y", "x"), rng.uniform(0, 360, (3, 5))), "lat": (("y", "x"), rng.uniform(-80, 80, (3, 5)))}), {}
    if kind == "stations with letters":
        return (xr.Dataset({"t": (("station", "time"), gaps(3, 9)), "id": ("station", [b"0101", b"0102", b"4"]), **stations},
                           {"time": time("standard", np.arange(9) * 24)}), {"t": {"missing_value": -9.99, "_FillValue": None}})
    return xr.Dataset({"t": (("time", "station"), 280 + rng.normal(size=(4, 3)))},
                      {"time": time("noleap", [1392, 1400, 1416, 1440]), "station": ["Åland", "b", "c"], **stations}), {}


@pytest.mark.parametrize("kind, form, ranks", [
    ("packed, with levels and falling latitudes", "NETCDF3_64BIT", 3), ("Gaussian, with 360 days and a dimension of one", "NETCDF4", 1),
    ("curvilinear, with a scalar time", "NETCDF3_CLASSIC", 1), ("stations with letters", "NETCDF4_CLASSIC", 1),
    ("stations with strings", "NETCDF4", 3)])
def test_an_awkward_file_reads_as_xarray_reads_it(work, kind, form, ranks):
    file, encoding = awkward(kind)
    file.to_netcdf(work.folder / "odd.nc", format=form, encoding=encoding)
    check(work, work.folder / "odd.nc", ranks)


def test_a_level_left_open_is_refused_with_its_values_and_so_is_a_cut_file(work):
    awkward("packed, with levels and falling latitudes")[0].to_netcdf(work.folder / "odd.nc")
    work.refuses({"data": "odd.nc"}, "'level'", "850, 500", ranks=3)
    os.truncate(work.folder / "odd.nc", (work.folder / "odd.nc").stat().st_size - 50)
    work.refuses({"data": "odd.nc"}, "odd.nc", "cut short", ranks=3)


for_samples = pytest.mark.parametrize("path, ranks", [(path, ranks) for path in SAMPLES for ranks in (1, 3)], ids=lambda v: getattr(v, "name", v))
if SAMPLES:
    @for_samples
    def test_a_sample_reads_as_xarray_reads_it(work, path, ranks):
        check(work, path, ranks)
