"""The rings and Vecchia engines beside the dense one, and how `auto` chooses."""
import numpy as np
import pytest
import xarray as xr
from conftest import INPUT, scores_of
from pytest import approx
from reference import GLOBE, PLANE, TRUTH, globe, in_space, plane, simulate
from series import DATA, GNEITING, stations

GAUSSIAN = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(8)[0]))


def lattice(work, lat, around, holes=0, times=1):
    lon = 10 + 360 / around * np.arange(around)
    points = in_space(*(axis.ravel() for axis in np.meshgrid(lon, lat)))
    values = np.array([simulate(points, {**TRUTH, "range": 3000}, seed=seed).values for seed in range(times)])
    values[:, around + np.random.default_rng(1).permutation(values.shape[1] - 2 * around)[:holes]] = np.nan
    axes = {"time": np.arange(times).astype("datetime64[D]").astype("datetime64[ns]"), "lat": lat, "lon": lon}
    xr.DataArray(values.reshape(times, len(lat), around), axes, name="z").to_netcdf(work.folder / "grid.nc")
    return {"data": "grid.nc"}


def agree(work, job, engine, ranks, within):
    """Returns the summary of the engine, whose results are those of the dense one."""
    results = []
    for named, count in (("dense", 1), (engine, ranks)):
        summary = work.run({**job, "engine": named}, ranks=count)
        results.append((summary, xr.load_dataset(work.out / "prediction.nc")))
    (dense, wanted), (summary, grid) = results
    for key in ("loglik", "parameters", "nonzero_share"):
        assert summary["fit"][key] == approx(dense["fit"][key], rel=within, abs=within)
    assert scores_of(summary) == approx(scores_of(dense), rel=within)
    xr.testing.assert_allclose(grid, wanted, rtol=within)
    return summary


@pytest.mark.parametrize("shape, model, validate, ranks", [
    ((np.linspace(90, -90, 9), 16), {"fixed": TRUTH}, "leave-one-out", 2),
    ((np.linspace(-90, 90, 8), 15, 9, 3), {"fixed": TRUTH, "taper": {"range": 7000}}, "leave-one-out", 3),
    ((GAUSSIAN, 13, 7), {"family": "power", "fixed": {"scale": 3, "shape": 0.7, "nugget": 0}}, "k-fold", 2),
    ((GAUSSIAN[1:], 12, 5), {"variance_by_latitude": 1, "fixed": {**TRUTH, "a1": 0.4}}, "leave-one-out", 1),
])
def test_rings_give_the_dense_results_to_rounding(work, shape, model, validate, ranks):
    job = {**lattice(work, *shape), "model": model, "mean": ["linear"], "validate": validate, "predict": {"grid": {"step": 7.5}}}
    summary = agree(work, job, "auto", ranks, 1e-9)
    assert (summary["engine"], summary["exact"]) == ("rings", True)


def test_rings_fit_to_the_same_optimum(work):
    job = {**lattice(work, GAUSSIAN, 18, 11, 2), "model": {"fixed": {"smoothness": 1.3}}, "fit": "reml",
           "test": {"sample": 20}, "validate": {}, "predict": {"grid": {"step": 30}}}
    assert agree(work, job, "rings", 3, 1e-3)["fit"]["converged"]


def test_the_height_field_is_fitted_whole_and_its_intervals_are_honest(work):
    work.succeeds("run", INPUT / "height-exact.yaml", "--set=output=out", "--set=predict.grid.step=1.25", ranks=2)
    summary, grid = work.summary(), xr.load_dataset(work.out / "prediction.nc")
    assert (summary["engine"], summary["validate"]["coverage95"]) == ("rings", approx(0.95, abs=0.02))
    seen = xr.load_dataset(INPUT / "hgt500-144x73.nc", decode_times=False).HGT[0].sel(lon=slice(0, 170))
    assert grid.HGT.squeeze().sel(lat=seen.lat, lon=seen.lon).values == approx(seen.values, abs=0.2)


def test_auto_says_why_it_passes_rings_over_and_a_named_engine_is_refused(work):
    job = {**lattice(work, GAUSSIAN, 12), "model": {"fixed": TRUTH}, "train": {"sample": 40}}
    assert "56 cells of the grid are missing" in work.succeeds("run", work.job(job))
    assert work.summary()["engine"] == "dense"
    work.refuses({**job, "engine": "rings"}, "rings", "56 cells", "another engine")
    globe(work, 20)
    work.refuses({"data": GLOBE, "engine": "rings"}, "rings", "latitude circles", ranks=2)
    work.refuses({"data": GLOBE, "engine": {"name": "dense", "neighbours": 9}}, "vecchia", "neighbours")


@pytest.mark.parametrize("engine", ["rings", "vecchia"])
def test_draws_on_a_grid_have_the_variogram_on_any_ranks(work, engine):
    job = {"model": {"family": "exponential", "fixed": {"variance": 1, "range": 3000, "nugget": 0}},
           "predict": {"grid": {"step": 10}}, "simulate": {"count": 300, "engine": engine}}
    work.run(job)
    values = xr.load_dataset(work.out / "simulation.nc").value.values
    for rows in (1, 3, 9):
        gamma = 1 - np.exp(-12742 * np.sin(np.radians(5 * rows)) / 3000)
        assert np.mean((values[:, rows:] - values[:, :-rows]) ** 2) / 2 == approx(gamma, rel=0.04)
    work.run({**job, "simulate": {"count": 2, "engine": engine}}, ranks=3)
    assert xr.load_dataset(work.out / "simulation.nc").value.values == approx(values[:2], abs=1e-9)


def test_vecchia_with_all_earlier_points_is_the_dense_engine(work):
    plane(work, 70)
    job = {"data": PLANE, "model": {"family": "exponential", "plus": [{"family": "gaussian", "fixed": {"range": 40, "variance": 1}}]},
           "mean": ["linear"], "validate": {}, "predict": {"grid": {"x": [-150, 150], "y": [0, 200], "step": 25}}}
    assert agree(work, job, {"name": "vecchia", "neighbours": 200}, 3, 1e-3)["exact"] is False
    job["model"] = {"fixed": {**TRUTH, "range": 60}}
    agree(work, job, {"name": "vecchia", "neighbours": 200}, 2, 1e-8)


def test_vecchia_serves_space_and_time(work):
    stations(work)
    job = {"data": DATA, "model": {"family": "gneiting", "fixed": GNEITING}}
    exact = work.run(job)["fit"]["loglik"]
    gaps = [abs(work.run({**job, "engine": {"name": "vecchia", "neighbours": m}}, ranks=2)["fit"]["loglik"] - exact) for m in (10, 200)]
    assert gaps[0] < 1 and gaps[1] < 1e-8
    work.refuses({**job, "engine": "vecchia", "fit": {"time_block": 3}}, "vecchia", "fit.time_block")


def test_vecchia_fills_a_gap_nearly_as_the_dense_engine_does_on_any_ranks(work):
    xy = np.random.default_rng(3).uniform(0, 100, (3000, 2))
    xy = xy[np.hypot(*(xy - 50).T) > 30]
    given = {"variance": 4, "range": 25, "smoothness": 1, "nugget": 0.05}
    work.table("plane.csv", x=xy[:, 0], y=xy[:, 1], z=simulate(xy, given).values)
    job = {"data": PLANE, "model": {"fixed": given}, "predict": {"grid": {"step": 1}}}
    grids = []
    for engine, ranks in (("dense", 2), ("vecchia", 1), ("vecchia", 3)):
        work.run({**job, "engine": engine}, ranks=ranks)
        grids.append(xr.load_dataset(work.out / "prediction.nc"))
    dense, one, three = grids
    xr.testing.assert_allclose(one, three, rtol=1e-9)
    assert np.mean(((one.z - dense.z) / dense.z_sd) ** 2) < 0.01
    # Far from all data, neighbours tell less than the whole, so deviations err on the wide side.
    assert 0.95 < (one.z_sd / dense.z_sd).min() and (one.z_sd / dense.z_sd).max() < 1.2


@pytest.mark.large
def test_the_co2_swaths_go_to_vecchia_and_cover_the_true_field(work):
    said = work.succeeds("run", INPUT / "co2.yaml", "--set=output=out", ranks=2)
    summary = work.summary()
    assert "approximate vecchia" in said and (summary["engine"], summary["exact"]) == ("vecchia", False)
    errors = work.points()["co2_ppm"] - np.genfromtxt(INPUT / "co2-model-truth.csv", delimiter=",", names=True)["co2_ppm"]
    assert summary["truth"]["rmse"] == approx(np.sqrt(np.mean(errors**2)))
    assert summary["truth"]["coverage95"] == approx(0.95, abs=0.02)


def test_auto_leaves_rings_for_the_places_of_draws(work):
    job = {**lattice(work, GAUSSIAN, 12), "model": {"fixed": TRUTH}, "simulate": {"count": 2, "estimate": ["variance"]},
           "predict": {"grid": {"step": 2, "lon": [0, 10], "lat": [40, 50]}}}
    summary = work.run(job)
    assert (summary["engine"], summary["simulate"]["engine"], summary["simulate"]["converged"]) == ("rings", "dense", 2)


def test_a_saved_vecchia_model_keeps_its_approximation(work):
    stations(work)
    fixed = {name: value for name, value in GNEITING.items() if "range" not in name}
    fit = work.run({"data": DATA, "model": {"family": "gneiting", "fixed": fixed}, "engine": {"name": "vecchia", "neighbours": 8}})["fit"]
    assert work.run({"model": {"from": "out"}}, ranks=2)["fit"]["loglik"] == approx(fit["loglik"], rel=1e-10)
