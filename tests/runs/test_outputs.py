"""The output folder, as other programs and later runs read it."""
import csv
import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr
from conftest import INPUT, ROOT
from pytest import approx
from reference import GLOBE, PLANE, TRUTH, globe, in_space, plane

HEIGHT = INPUT / "hgt500-144x73.nc"


def grid_of(work):
    return xr.load_dataset(work.out / "prediction.nc")


def outside(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True)
    assert not done.stderr
    return " ".join(done.stdout.split())


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_every_cell_of_a_grid_of_many_panels_is_right(work, ranks):
    field, *_ = globe(work, 40)
    work.run({"data": GLOBE, "model": {"fixed": TRUTH}, "predict": {"grid": {"step": 3}}}, ranks=ranks)
    lon, lat = (axis.ravel() for axis in np.meshgrid(np.arange(0, 360, 3), np.arange(-90, 91, 3)))
    means, variances = field.krige(TRUTH, in_space(lon, lat), np.ones((len(lon), 1)))
    np.testing.assert_allclose(grid_of(work).z.values.ravel(), means, atol=1e-9)
    np.testing.assert_allclose(grid_of(work).z_sd.values.ravel(), np.sqrt(variances), atol=1e-9)
    assert sorted(path.name for path in work.out.iterdir()) == ["model.h5", "prediction.nc", "summary.json"]


def test_the_main_job_writes_a_grid_that_ncdump_cdo_and_xarray_read(work):
    work.succeeds("run", INPUT / "height.yaml", "--set", "train.sample=600", "--set", "output=out", ranks=2)
    summary, path = work.summary(), work.out / "prediction.nc"
    assert summary["data"] == {"value": "HGT", "observations": 600, "test_observations": 9626, "missing": 0}
    assert summary["fit"]["converged"] and 0.9 < summary["validate"]["coverage95"] < 0.99
    assert (summary["engine"], summary["exact"], summary["ranks"]) == ("dense", True, 2)
    assert {"total", "read", "assemble", "factor", "predict", "write"} <= set(summary["seconds"])

    header = outside("ncdump", "-hs", path)
    for phrase in ['_Format = "netCDF-4"', 'Conventions = "CF-1.8"', "HGT_sd(lat, lon)", 'HGT:units = "gpm"']:
        assert phrase in header
    assert "gridtype = lonlat gridsize = 65160 xsize = 360 ysize = 181" in outside("cdo", "-s", "griddes", path)
    grid = grid_of(work)
    assert (grid.lat_bnds.min(), grid.lat_bnds.max()) == (-90, 90)
    truth = xr.load_dataset(HEIGHT, decode_times=False).HGT[0, ::2, ::2]
    shared = grid.sel(lon=truth.lon, lat=truth.lat)
    assert np.mean(abs(shared.HGT.values - truth.values) < 3 * shared.HGT_sd.values + 1) > 0.97


def test_a_grid_takes_its_ends_or_the_axes_of_another_file(work):
    globe(work, 20)
    job = {"data": GLOBE, "model": {"fixed": TRUTH}}
    work.run({**job, "predict": {"grid": {"step": 0.1, "lon": [179.8, -179.9], "lat": [5, 5]}}}, ranks=3)
    assert (list(grid_of(work).lon), list(grid_of(work).lat)) == ([179.8, 179.9, 180, 180.1], [5])
    work.run({**job, "predict": {"grid": {"like": HEIGHT}}}, ranks=2)
    assert list(grid_of(work).lon) == list(np.arange(144) * 2.5)


def test_cdo_reads_a_gaussian_grid_as_one(work):
    globe(work, 20)
    outside("cdo", "-s", "-f", "nc", "const,1,F8", work.folder / "gaussian.nc")
    work.run({"data": GLOBE, "model": {"fixed": TRUTH}, "predict": {"grid": {"like": "gaussian.nc"}}})
    assert "gridtype = gaussian" in outside("cdo", "-s", "griddes", work.out / "prediction.nc")


def test_points_keep_their_other_columns(work):
    globe(work, 20)
    at = work.table("at.csv", id=["a, b", "007"], Latitude=[1, 2], Longitude=[3, 4], z=[5, 6])
    work.run({"data": GLOBE, "model": {"fixed": TRUTH}, "predict": {"points": at}})
    header, *rows = csv.reader((work.out / "prediction.csv").read_text().splitlines())
    assert header == ["lon", "lat", "z", "z_sd", "id"]
    assert [(row[0], row[4]) for row in rows] == [("3", "a, b"), ("4", "007")]


def test_krige_needs_only_a_table(work):
    field, xy = plane(work)
    work.table("stations.csv", station=[f"s{i}" for i in range(120)], Longitude=xy[:, 0] / 10,
               Latitude=45 + xy[:, 1] / 10, temperature=field.values)
    work.succeeds("krige", "stations.csv")
    work.out = work.out / "stations"
    assert work.summary()["validate"]["rmse"] < field.values.std() / 2
    grid = grid_of(work)
    assert 100 < grid.lon.size < 500 and grid.lat.min() >= 45 and grid.lat.max() <= 55
    work.succeeds("krige", "plane.csv", "--value", "z", "--grid", 25, "-o", work.out, ranks=2)
    assert grid_of(work).z.dims == ("y", "x") and list(grid_of(work).x) == [0, 25, 50, 75, 100]


def test_a_saved_model_predicts_again_with_or_without_its_data(work):
    work.succeeds("run", INPUT / "meuse.yaml", "--set", "output=first", "--set", "model.anisotropy=true",
                  "--set", "model.plus=[{family: spherical, fixed: {range: 900}}]")
    first = np.genfromtxt(work.folder / "first" / "prediction.csv", delimiter=",", names=True)
    job = {"model": {"from": "first"}, "predict": {"points": INPUT / "meuse-grid.csv"}}
    data = {"file": INPUT / "meuse.csv"}
    for keys, ranks in [({}, 3), ({"data": data}, 1)]:
        assert work.run({**job, **keys}, ranks=ranks)["fit"]["factorizations"] == 1
        for name in first.dtype.names:
            np.testing.assert_allclose(work.points()[name], first[name], rtol=1e-9)
    work.refuses({**job, "data": {**data, "transform": "sqrt"}}, "data.transform", "saved")
    work.refuses({"model": {"from": "first", "family": "gaussian"}}, "model.family", "model.from")


def test_a_damaged_model_is_refused(work):
    field, _ = plane(work)
    work.run({"data": PLANE, "model": {"fixed": TRUTH}, "output": "out"})
    whole = (work.out / "model.h5").read_bytes()
    for damaged in (whole[:-500], whole.replace(field.values[7].tobytes(), bytes(8)), b""):
        (work.out / "model.h5").write_bytes(damaged)
        work.refuses({"model": {"from": "out"}}, "model.h5", "damaged", ranks=2)


def test_a_model_of_format_1_still_opens(work):
    """It holds the spherical model of log zinc that gstat's figure is for."""
    shutil.copy(ROOT / "tests" / "runs" / "model-format-1.h5", work.folder / "kept.h5")
    work.run({"model": {"from": "kept.h5"}, "predict": {"points": work.table("at.csv", x=[181180], y=[333740])}})
    assert work.points()["zinc_transformed"] == approx(6.499876613, abs=1e-8)
