"""Input files as they come."""
import gzip

import netCDF4
import numpy as np
import pytest
import xarray as xr
from conftest import INPUT
from pytest import approx
from reference import TRUTH, Field, globe, in_space

HEIGHT = INPUT / "hgt500-144x73.nc"


def loglik(work, data, **how):
    return work.run({"data": data, "model": {"fixed": TRUTH}}, **how)["fit"]["loglik"]


def wanted(lon, lat, values):
    return approx(Field(in_space(lon, lat), np.ones((len(lon), 1)), np.asarray(values, float)).loglik(TRUTH))


FORMS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "utf-16": lambda text: text.encode("utf-16"),
    "latin-1 title": lambda text: ("Température, été\n\n" + text).encode("latin-1"),
    "mark and cr": lambda text: text.replace("\n", "\r").encode("utf-8-sig"),
    "decimal comma": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "aligned": lambda text: ("# a comment\n  " + text.replace(",", "   ")).encode(),
    "trailing separators": lambda text: (text.replace("\n", ",,\n") + ",,,\n").encode(),
    "numpy": lambda text: ("# made by hand\n# " + text.replace(",", " ")).encode(),
    "title of coordinates": lambda text: ("Columns are lon and lat here\n" + text.replace(",", " ")).encode(),
    "header": lambda text: text.replace("lon,lat", '"Longitude ", LAT').encode(),
    "quoted break": lambda text: text.replace(",0,", ',"a,\n""b""",').encode(),
    "missing": lambda text: (text + "1,2,0,NA\n3,4,0,\n,5,0,1\n6,7,0,-999\n-999,8,0,1").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_the_same_however_it_was_saved(work, form):
    field, *_ = globe(work, 20)
    (work.folder / "saved").write_bytes(FORMS[form]((work.folder / "globe.csv").read_text()))
    assert loglik(work, {"file": "saved", "value": "z", "missing": -999}) == approx(field.loglik(TRUTH))
    assert work.summary()["data"]["missing"] == (5 if form == "missing" else 0)


@pytest.mark.parametrize("row, saying", [("1,2,warm", ["t.csv:4", "'z'", "'warm'"]), ("1,2", ["t.csv:4", "number 2 in this row"]),
                                         ('1,2,"3', ["t.csv:4", "quotation"]), ("1,2,inf", ["t.csv:4", "finite"])])
def test_a_broken_row_is_refused_with_its_line(work, row, saying):
    (work.folder / "t.csv").write_text(f"lon,lat,z\n0,0,1\n5,5,2\n{row}\n7,7,3\n")
    work.refuses({"data": {"file": "t.csv", "value": "z"}}, *saying, ranks=2)


def test_a_point_among_decimal_commas_is_refused(work):
    (work.folder / "t.csv").write_text("lon;lat;z\n0,5;0;980\n5;5,5;5.110\n")
    work.refuses({"data": "t.csv"}, "t.csv:3", "decimal commas")


def test_a_thousands_comma_is_refused_and_a_row_like_a_comment_or_a_code_gets_a_warning(work):
    (work.folder / "t.csv").write_text("x\ty\tz\n0.5\t0\t950.5\n5\t5\t1,020\n")
    work.refuses({"data": "t.csv"}, "t.csv:3", "'1,020'")
    (work.folder / "t.csv").write_text("id,x,y,z\na,0,0,1\n#2,1,1,2\nc,-999,2,3\n")
    first, second = work.run({"data": "t.csv", "model": {"fixed": TRUTH}})["warnings"]
    assert "t.csv:3" in first and "'x' is -999" in second


@pytest.mark.parametrize("dates, form, read", [
    (["01/02/1970", "02/02/1970"], "mdy", ["1970-01-02", "1970-02-02"]), (["01.02.1970", "13.02.1970"], None, ["1970-02-01", "1970-02-13"]),
    (["19701231.0", "1971010106"], None, ["1970-12-31", "1971-01-01T06:00:00"]), (["202012", "202101"], None, ["2020-12-01", "2021-01-01"]),
    (["31121970", "01021971"], None, ["1970-12-31", "1971-02-01"]), (["736330", "736331.5"], None, ["736330", "736331.5"]),
    (["20200105T063015Z", "Jan 6th, 2020 12:30 AM"], None, ["2020-01-05T06:30:15", "2020-01-06T00:30:00"]),
    (["01/02/1970", "02/02/1970"], None, "data.date_format"), (["701231", "710101"], "YYMMDD", "four digits"),
    (["31-12-70", "01-01-71"], None, "four digits"), (["20200230", "20200301"], None, "no date"), (["13/01/2020", "01/13/2020"], None, "day first"),
    (["05.01.2020 06.30", "15.01.2020"], None, "no date"), (["2020-005", "2020-012"], None, "no date")])
def test_a_date_is_read_as_it_was_meant_or_refused(work, dates, form, read):
    data = {"file": work.table("t.csv", x=[0, 1] * 2, y=[0] * 4, z=[1, 2, 4, 3], t=np.repeat(dates, 2)), "time": "t", "date_format": form}
    job = {"data": data, "model": {"fixed": TRUTH}}
    if isinstance(read, str):
        work.refuses(job, "t.csv:", "'t'", read)
    else:
        assert list(work.run(job)["fit"]["by_time"]) == read


def test_a_cut_gzip_file_is_refused(work):
    globe(work)
    (work.folder / "cut.gz").write_bytes(gzip.compress((work.folder / "globe.csv").read_bytes())[:-300])
    work.refuses({"data": "cut.gz"}, "cut short")


@pytest.mark.parametrize("select, rows", [
    ({"lon": {"from": 170, "to": -170}}, [0, 1, 4]), ({"lon": [-185, 365]}, [0, 2]),
    ({"id": ["007", "b"]}, [0, 2]), ({"when": "2001-03-04"}, [0, 1]),
    ({"when": {"from": "2001-03-05", "to": "2001-04"}}, [2, 3]), ({"lat": {"from": 2, "not": 4}}, [1, 2, 4]),
])
def test_rules_select_by_number_word_date_and_longitude(work, select, rows):
    lon, lat, z = np.array([[175, 185, 5, 90, -180], [1, 2, 3, 4, 5], [3, 1, 4, 1, 5]])
    when = ["2001-03-04", "2001-03-04T23:59", "2001-03-05", "2001-04-30T12:00Z", "2001-05-01"]
    name = work.table("t.csv", id=["007", "7", "b", "c", "d"], when=when, lon=lon, lat=lat, z=z)
    assert loglik(work, {"file": name, "value": "z", "select": select}) == wanted(lon[rows], lat[rows], z[rows])


def test_calendar_months_are_selected_and_a_pole_row_counts_once(work):
    cap = xr.load_dataset(HEIGHT, decode_times=False).HGT.sel(time=13, lat=[87.5, 90]).values
    lon, lat = np.r_[np.arange(144) * 2.5, 0], np.r_[np.full(144, 87.5), 90]
    data = {"file": HEIGHT, "select": {"time": "1959-02-01", "lat": {"from": 87}}}
    assert loglik(work, data, ranks=2) == wanted(lon, lat, np.r_[cap[0], cap[1].mean(dtype=float)])


@pytest.mark.parametrize("keys, saying", [
    ({"select": {"time": "1958-03-01"}}, ["no observations are left", "1958-02-01"]),
    ({"value": "height"}, ["'height'", "HGT"]),
])
def test_a_wrong_pick_from_netcdf_shows_what_there_is(work, keys, saying):
    work.refuses({"data": {"file": HEIGHT, **keys}}, *saying)


@pytest.mark.parametrize("lost", [8, 400000])
def test_a_cut_netcdf_file_is_refused(work, lost):
    (work.folder / "cut.nc").write_bytes(HEIGHT.read_bytes()[:-lost])
    work.refuses({"data": {"file": "cut.nc", "select": {"time": "1958-01"}}}, "cut short")


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_packed_values_in_any_order_of_dimensions_read_as_they_were_written(work, kind):
    axes = {"X": [0, 90, 180, 270, 360], "level": [850, 500], "Y": [60, 0, -60], "t": [58, 59]}
    packed = np.random.default_rng(1).integers(0, 900, (5, 2, 3, 2))
    packed[1, 1, 0, 1], packed[2, 1, 2, 1] = -99, 2000
    with netCDF4.Dataset(work.folder / "odd.nc", "w", format=kind) as file:
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f4", name)[:] = values
        file["X"].units, file["Y"].standard_name = "degrees_east", "latitude"
        file["t"].setncatts({"units": "days since 2000-01-01", "calendar": "360_day"})
        file.createVariable("v", "i2", tuple(axes), fill_value=-99)[:] = packed
        file["v"].setncatts({"scale_factor": -0.01, "add_offset": 5.0, "valid_range": np.int16([0, 1000])})
    lon, lat = np.meshgrid(axes["X"][:4], axes["Y"], indexing="ij")
    kept = (packed[:4, 1, :, 1] >= 0) & (packed[:4, 1, :, 1] <= 1000)
    data = {"file": "odd.nc", "select": {"level": 500, "time": "2000-02-30"}}
    assert loglik(work, data) == wanted(lon[kept], lat[kept], 5 - 0.01 * packed[:4, 1, :, 1][kept])
