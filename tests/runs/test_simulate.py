"""Draws, and fits to them."""
import numpy as np
import pytest
import xarray as xr
from numpy.polynomial.legendre import legval
from pytest import approx
from reference import GLOBE, PLANE, TRUTH, globe, in_space, matern, plane
from scipy.spatial.distance import cdist
from series import GNEITING, SITES, Series, gneiting, rows_of

MODEL = {"family": "gneiting", "fixed": GNEITING}


def draws(work):
    table = np.genfromtxt(work.out / "simulation.csv", delimiter=",", skip_header=1)
    return table[:, :3], table[:, 3:]


def test_draws_have_the_covariance_of_the_model_and_are_the_same_on_any_ranks(work):
    job = {"model": MODEL, "simulate": {"count": 4000, "noise": True},
           "predict": {"points": work.table("at.csv", x=SITES[:, 0], y=SITES[:, 1]), "times": [0, 1, 2.5]}}
    work.run(job)
    points, values = draws(work)
    white = np.linalg.solve(np.linalg.cholesky(Series(points, None, None, gneiting).matrix(GNEITING)), values)
    assert white @ white.T / 4000 == approx(np.eye(15), abs=0.08)
    for ranks in (2, 3):
        work.run({**job, "simulate": {"count": 3, "noise": True}, "parallel": {"block": 4}}, ranks=ranks)
        assert draws(work)[1] == approx(values[:, :3], abs=1e-12)
    work.run({**job, "seed": 2})
    assert abs(np.corrcoef(draws(work)[1].ravel(), values.ravel())[0, 1]) < 0.05


def test_draws_of_a_fitted_model_have_its_mean_and_no_noise(work):
    field, _ = plane(work)
    given = {**TRUTH, "range": 15.0, "nugget": 3}
    work.run({"data": PLANE, "model": {"fixed": given}, "simulate": {"count": 3000},
              "predict": {"points": work.table("at.csv", x=[5], y=[5])}}, ranks=2)
    values = np.array([float(value) for name, value in rows_of(work, "simulation.csv")[0].items() if name.startswith("z_")])
    assert (values.mean(), values.var()) == (approx(field.coefficients(given)[0], abs=0.12), approx(4, rel=0.1))


LON, LAT = [0, 10, 40, 100, 180, 0], [0, 5, -20, 60, 0, 90]
CHORDS = cdist(in_space(LON, LAT), in_space(LON, LAT))


def on_the_sphere(work, job, ranks=1):
    work.run({**job, "predict": {"points": work.table("at.csv", lon=LON, lat=LAT)}}, ranks=ranks)
    return np.genfromtxt(work.out / "simulation.csv", delimiter=",", skip_header=1)[:, 2:]


@pytest.mark.parametrize("method", [{}, {"method": "series", "axes": 5, "degree": 60}])
@pytest.mark.parametrize("model, gamma", [
    ({"fixed": {**TRUTH, "range": 3000}}, 4 - matern(CHORDS, {**TRUTH, "range": 3000})),
    ({"family": "cosine-series", "fixed": {"b1": 1, "b2": 3, "nugget": 0}},
     4 - np.polyval([3, 1, 0], 1 - CHORDS**2 / 2 / 6371**2))])
def test_the_variogram_of_draws_is_the_models(work, method, model, gamma):
    values = on_the_sphere(work, {"model": model, "simulate": {"count": 6000, **method}})
    assert cdist(values, values, "sqeuclidean") / 2 / 6000 == approx(gamma, rel=0.08, abs=1e-9)
    again = on_the_sphere(work, {"model": model, "simulate": {"count": 2, **method}}, ranks=3)
    assert again == approx(values[:, :2], abs=1e-6)


def test_a_vector_series_from_one_axis_has_its_cross_covariances(work):
    terms = np.array([[[1, 0.6], [0.6, 1]], [[0.5, -0.5], [-0.5, 2]]])
    values = on_the_sphere(work, {"simulate": {"count": 20000, "axes": 1, "terms": terms.tolist()}}, ranks=2)
    for i, j in [(0, 0), (0, 1), (1, 1)]:
        wanted = legval(1 - CHORDS**2 / 2 / 6371**2, [0, *terms[:, i, j]])
        assert values[:, i::2] @ values[:, j::2].T / 20000 == approx(wanted, abs=0.15)


@pytest.mark.parametrize("model", [{}, {"taper": {"range": 6000}}])
def test_conditional_draws_on_a_grid_scatter_as_kriging_says(work, model):
    globe(work, 60)
    job = {"data": GLOBE, "model": {"fixed": TRUTH, **model}, "predict": {"grid": {"step": 45}}}
    work.run({**job, "simulate": {"count": 1500, "conditional": True}})
    kriged, drawn = xr.load_dataset(work.out / "prediction.nc"), xr.load_dataset(work.out / "simulation.nc").z
    assert drawn.dims == ("draw", "lat", "lon")
    standard = ((drawn - kriged.z) / kriged.z_sd).values
    assert abs(standard.mean(axis=0)).max() < 0.1 and abs(standard.std(axis=0) - 1).max() < 0.08
    work.run({**job, "simulate": {"count": 2, "conditional": True}}, ranks=3)
    assert xr.load_dataset(work.out / "simulation.nc").z.values == approx(drawn.values[:2], abs=1e-8)


def test_many_points_of_a_compact_model_are_drawn_by_the_sparse_engine(work):
    x, y = np.mgrid[0:600, 0:9].reshape(2, -1)
    work.run({"model": {"family": "spherical", "fixed": {"variance": 2, "range": 2.5, "nugget": 0}}, "simulate": {"count": 8},
              "predict": {"points": work.table("at.csv", x=x, y=y)}}, ranks=2)
    values = np.genfromtxt(work.out / "simulation.csv", delimiter=",", skip_header=1)[:, 2:]
    assert [np.mean(values[9 * lag:] * values[:5400 - 9 * lag]) for lag in range(4)] == approx([2, 0.864, 0.112, 0], abs=0.06)


def test_fits_of_draws_recover_the_parameters_with_honest_errors(work):
    _, lon, lat = globe(work)
    estimates = work.run({"model": {"family": "power", "fixed": {"scale": 2, "shape": 0.6, "nugget": 0}},
                          "simulate": {"count": 200, "estimate": ["scale", "shape"]},
                          "predict": {"points": work.table("at.csv", lon=lon, lat=lat)}}, ranks=2)["simulate"]["estimates"]
    for name in ("scale", "shape"):
        assert abs(estimates[name]["bias"]) < 0.3 * estimates[name]["sd"]
        assert estimates[name]["coverage95"] == approx(0.95, abs=0.05)


@pytest.mark.parametrize("keys, saying", [
    ({"predict": None}, ["simulate", "predict.points"]),
    ({"model": "gneiting"}, ["needs a value", "range"]),
    ({"simulate": {"conditional": True}}, ["conditional draws need data"]),
    ({"simulate": {"estimate": ["rang"]}}, ["simulate.estimate", "range"]),
    ({"validate": "k-fold"}, ["validate", "needs data"]),
])
def test_what_cannot_be_drawn_is_refused(work, keys, saying):
    points = work.table("at.csv", x=[0, 1, 2], y=[0, 0, 0], time=[0, 1, 2])
    work.refuses({"model": MODEL, "simulate": {}, "predict": {"points": points}, **keys}, *saying)
