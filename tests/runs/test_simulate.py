"""Free draws at points, and fits to them."""
import numpy as np
import pytest
from pytest import approx
from reference import PLANE, TRUTH, plane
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


@pytest.mark.parametrize("keys, saying", [
    ({"predict": None}, ["simulate", "predict.points"]),
    ({"model": "gneiting"}, ["needs a value", "range"]),
    ({"simulate": {"conditional": True}}, ["free fields only"]),
    ({"simulate": {"estimate": ["rang"]}}, ["simulate.estimate", "range"]),
    ({"validate": "k-fold"}, ["validate", "needs data"]),
])
def test_what_cannot_be_drawn_is_refused(work, keys, saying):
    points = work.table("at.csv", x=[0, 1, 2], y=[0, 0, 0], time=[0, 1, 2])
    work.refuses({"model": MODEL, "simulate": {}, "predict": {"points": points}, **keys}, *saying)
