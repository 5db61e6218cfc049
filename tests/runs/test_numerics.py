"""Geometry and numerics that trip kriging programs."""
import numpy as np
import pytest
import xarray as xr
from pytest import approx
from reference import GLOBE, PLANE, TRUTH, globe, plane


def exact(family, span, **more):
    return {"family": family, "fixed": {"variance": 1, "range": span, "nugget": 0}, **more}


@pytest.mark.parametrize("ranks", [1, 3, 5])
def test_two_points_give_the_closed_form_even_on_more_ranks_than_points(work, ranks):
    work.run({"data": work.table("two.csv", x=[0, 2], y=[0, 0], z=[1, 3]), "model": exact("exponential", 1),
              "predict": {"points": work.table("at.csv", x=[1, 0], y=[0, 0])}}, ranks=ranks)
    assert work.points()["z"] == approx([2, 1], abs=1e-14)
    assert work.points()["z_sd"][0] ** 2 == approx(0.8319087593, abs=1e-10)
    assert work.points()["z_sd"][1] == 0


@pytest.mark.parametrize("lon, lat, at", [([179, -179], [0, 0], (180, 0)), ([0, 180], [89, 89], (45, 90))])
def test_the_date_line_and_the_pole_are_places_like_others(work, lon, lat, at):
    work.run({"data": work.table("two.csv", lon=lon, lat=lat, z=[1, 3]),
              "model": exact("exponential", 500, distance="great-circle"),
              "predict": {"points": work.table("at.csv", lon=[at[0]], lat=[at[1]])}})
    assert work.points()["z_sd"] ** 2 == approx(0.2192763591, abs=1e-10)


@pytest.mark.parametrize("middle", [0, 180])
@pytest.mark.parametrize("distance", ["chordal", "projected"])
def test_any_turn_of_the_longitudes_gives_the_same_regional_grid(work, middle, distance):
    field, xy = plane(work, 60)
    lon, grids = middle - 10 + xy[:, 0] / 5, []
    for turned in (lon % 360, (lon + 180) % 360 - 180, lon + 720):
        work.run({"data": work.table("region.csv", lon=turned, lat=xy[:, 1] / 5, z=field.values),
                  "mean": ["linear"], "model": {"fixed": TRUTH, "distance": distance},
                  "predict": {"grid": {"step": 2}}})
        grids.append(xr.load_dataset(work.out / "prediction.nc"))
    assert list(grids[0].lon) == list(range(middle - 10, middle + 11, 2))
    for grid in grids[1:]:
        xr.testing.assert_allclose(grid, grids[0], rtol=1e-10)


def test_replicates_need_a_nugget(work):
    data = work.table("twice.csv", lon=[-10, 5, 350], lat=[3, 4, 3], z=[1, 2, 3])
    work.refuses({"data": data, "model": exact("exponential", 500)}, "lines 2 and 4", "nugget", ranks=2)
    assert work.run({"data": data, "model": {"fixed": TRUTH}})["data"]["observations"] == 3


def test_copied_rows_that_would_take_the_nugget_to_zero_are_named(work):
    globe(work)
    lines = (work.folder / "globe.csv").read_text().splitlines(keepends=True)
    (work.folder / "globe.csv").write_text("".join(lines + lines[3:40]))
    work.refuses({"data": GLOBE}, "lines 4 and 152", "same value", "remove the copies")


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_singular_matrix_fails_and_leaves_earlier_results(work, ranks):
    plane(work)
    work.run({"data": PLANE, "model": exact("exponential", 30), "predict": {"grid": {"step": 20}}})
    before = {path.name: path.read_bytes() for path in work.out.iterdir()}
    for fit in ("ml", "none"):
        job = {"data": PLANE, "model": exact("gaussian", 80), "fit": fit, "predict": {"grid": {"step": 20}}}
        work.refuses(job, "not positive definite", "nugget", status=1, ranks=ranks)
        assert {path.name: path.read_bytes() for path in work.out.iterdir()} == before


def test_a_fit_that_runs_into_singular_matrices_fails(work):
    _, xy = plane(work)
    data = work.table("smooth.csv", x=xy[:, 0], y=xy[:, 1], z=np.sin(xy[:, 0] / 40))
    work.refuses({"data": data, "model": {"family": "gaussian", "fixed": {"nugget": 0}}},
                 "not positive definite", "nugget", status=1)


@pytest.mark.parametrize("keys, saying", [
    ({"data": {**GLOBE, "lon": "lat", "lat": "lon"}}, ["globe.csv:", "beyond 90", "exchanged", "data.x"]),
    ({"model": {"distance": "great-circle", "fixed": {"smoothness": 1.5}}}, ["at most 0.5", "chordal"]),
    ({"model": {"family": "gaussian", "distance": "great-circle"}}, ["not valid", "chordal"]),
    ({"model": {"family": "wendland", "fixed": {"shape": 2.9}}}, ["shape is 2.9", "at least 3"]),
    ({"model": {"start": {"range": -1}}}, ["model.start.range", "above 0"]),
    ({"model": {"anisotropy": True}}, ["anisotropy", "projected"]),
    ({"model": {"distance": "euclidean"}}, ["euclidean", "longitude"]),
    ({"data": {**GLOBE, "value": "third", "select": {"third": 1}}}, ["all values are equal"]),
    ({"data": {**GLOBE, "select": {"sample": 1}}}, ["one observation"]),
    ({"data": {**GLOBE, "select": {"third": 7}}}, ["no observations are left", "0, 1, 2"]),
    ({"data": {**GLOBE, "value": "third", "transform": "log"}}, ["globe.csv:2", "log"]),
    ({"train": {"sample": 151}}, ["151", "150"]),
    ({"mean": ["constant", "lat", "third"], "train": {"third": 2}}, ["collinear", "'third'", "'constant';"]),
    ({"mean": ["third"], "predict": {"grid": {}}}, ["covariate 'third'", "predict.points"]),
    ({"mean": ["third"], "predict": {"points": "at.csv"}}, ["at.csv", "covariate 'third'"]),
    ({"predict": {"grid": {"step": 1e-4}}}, ["limit", "larger step"]),
    ({"parallel": {"grid": [2, 2]}}, ["parallel.grid", "rank"]),
    ({"engine": "rings"}, ["rings", "another engine"]),
    ({"output": "globe.csv/out"}, ["output folder", "globe.csv/out"]),
])
def test_what_cannot_work_is_refused_before_any_output(work, keys, saying):
    globe(work)
    work.table("at.csv", lon=[0], lat=[0])
    for ranks in (1, 2):
        work.refuses({"data": GLOBE, **keys}, *saying, ranks=ranks)
    assert not work.out.exists()


def many_points(work, n):
    x, y, z = np.random.default_rng(1).random((3, n))
    return work.job({"data": work.table("many.csv", x=x, y=y, z=z), "engine": "dense"})


def test_a_job_past_the_memory_limit_is_refused_with_its_need(work):
    work.fails("run", many_points(work, 20000), saying=["GB a rank", "SLURM", "train.sample"], ranks=2,
               env={"SLURM_MEM_PER_NODE": "1000"})


def test_a_rank_share_past_32_bits_is_refused_with_the_ranks_that_would_do(work):
    job = many_points(work, 70000)
    work.fails("run", job, saying=["2^31", "at least 3 ranks"])
    assert "--ntasks=3" in work.succeeds("check", job, "--ranks", 3)
