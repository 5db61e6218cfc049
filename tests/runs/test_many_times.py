"""A spatial model over many times, pooled or fitted to each."""
import numpy as np
import pytest
import xarray as xr
from conftest import scores_of
from pytest import approx
from reference import TRUTH, Field, scores, simulate

GIVEN = {**TRUTH, "range": 20.0}
DATA = {"file": "times.csv", "value": "z", "time": "day"}
DAYS = [3, 4, 6, 9, 10]


def fields(work):
    """Five times on three sets of places, in shuffled rows."""
    random = np.random.default_rng(5)
    xy = random.uniform(0, 100, (70, 2))
    made = {}
    for day, size in zip(DAYS, [40, 70, 40, 25, 40]):
        values = simulate(xy[:size], GIVEN, seed=day).values + day
        made[day] = Field(xy[:size], np.c_[np.ones(size), xy[:size]], values)
    rows = random.permutation(np.vstack([np.c_[f.points, np.full(len(f.values), day), f.values] for day, f in made.items()]))
    work.table("times.csv", **dict(zip(["x", "y", "day", "z"], rows.T)))
    return made


def check_predictions(work, made, parameters):
    grid = xr.load_dataset(work.out / "prediction.nc", decode_timedelta=False)
    cells = np.array([[x, y] for y in grid.y.values for x in grid.x.values])
    assert list(grid.time.values) == DAYS
    points = work.points()
    for t, day in enumerate(DAYS):
        means, variances = made[day].krige(parameters[day], cells, np.c_[np.ones(len(cells)), cells])
        assert grid.z.values[t].ravel() == approx(means, abs=1e-8)
        assert grid.z_sd.values[t].ravel() == approx(np.sqrt(variances), abs=1e-8)
        assert points["z"][points["time"] == day] == approx([means[0], means[-1]], abs=1e-8)


def predict(work):
    return {"grid": {"step": 2.5, "x": [0, 100], "y": [0, 50]}, "points": work.table("at.csv", x=[0, 100], y=[0, 50])}


@pytest.mark.parametrize("ranks, groups", [(1, None), (2, None), (3, None), (3, 2), (2, 1)])
def test_pooled_times_are_independent_fields_with_their_own_means(work, ranks, groups):
    made = fields(work)
    summary = work.run({"data": DATA, "mean": "linear", "model": {"fixed": GIVEN}, "fit": "reml", "validate": "leave-one-out",
                        "predict": predict(work), "parallel": {"groups": groups}}, ranks=ranks)
    assert summary["fit"]["loglik"] == approx(sum(f.loglik(GIVEN, reml=True) for f in made.values()), abs=1e-8)
    assert summary["fit"]["factorizations"] == 3
    assert list(summary["fit"]["by_time"]["6"]["coefficients"].values()) == approx(made[6].coefficients(GIVEN))
    each = np.array([f.errors(GIVEN, np.arange(len(f.values)) == i) for f in made.values() for i in range(len(f.values))])
    assert summary["validate"]["crps"] == approx(scores(each[:, 0], each[:, 1])["crps"])
    check_predictions(work, made, dict.fromkeys(DAYS, GIVEN))


def test_a_pooled_fit_is_an_optimum_of_the_sum(work):
    made = fields(work)
    fit = work.run({"data": DATA, "mean": "linear"}, ranks=3)["fit"]
    for name in fit["parameters"]:
        for factor in (0.99, 1.01):
            moved = {**fit["parameters"], name: factor * fit["parameters"][name]}
            assert sum(f.loglik(moved) for f in made.values()) < fit["loglik"]


def test_groups_serve_the_sparse_engine_and_folds(work):
    fields(work)
    job = {"data": DATA, "model": {"family": "wendland", "fixed": {"range": 45}}, "validate": {"folds": 3}}
    dense, sparse = work.run({**job, "engine": "dense"}), work.run(job, ranks=3)
    assert sparse["engine"] == "sparse"
    assert sparse["fit"]["loglik"] == approx(dense["fit"]["loglik"], abs=1e-6)
    assert scores_of(sparse) == approx(scores_of(dense), rel=1e-4)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_each_time_has_the_fit_that_it_has_alone_and_is_saved_with_it(work, ranks):
    made = fields(work)
    job = {"data": DATA, "mean": "linear", "model": {"fixed": {"smoothness": 1.3, "nugget": 0.2}}}
    alone = work.run({**job, "data": {**DATA, "select": {"time": 9}}})["fit"]
    fit = work.run({**job, "fit": {"each_time": True}, "predict": predict(work)}, ranks=ranks)["fit"]
    assert fit["by_time"]["9"]["parameters"] == approx(alone["parameters"], rel=1e-5)
    parameters = {day: fit["by_time"][str(day)]["parameters"] for day in DAYS}
    assert fit["loglik"] == approx(sum(made[day].loglik(parameters[day]) for day in DAYS))
    check_predictions(work, made, parameters)
    assert work.run({"model": {"from": "out"}, "predict": predict(work)}, ranks=2)["fit"]["loglik"] == approx(fit["loglik"])
    check_predictions(work, made, parameters)


def test_test_rows_are_scored_at_their_own_times(work):
    made = fields(work)
    summary = work.run({"data": DATA, "mean": "linear", "model": {"fixed": GIVEN}, "test": {"x": {"from": 70}}, "validate": {}}, ranks=2)
    errors, variances = np.hstack([f.errors(GIVEN, f.points[:, 0] >= 70) for f in made.values()])
    assert summary["validate"]["log_score"] == approx(scores(errors, variances)["log_score"])


@pytest.mark.parametrize("keys, saying", [
    ({"predict": {"times": [3, 5]}}, ["predict.times", "no training observation at 5", "space-time family"]),
    ({"test": {"time": 6}, "validate": {}}, ["test", "no training observation at 6"]),
    ({"mean": "linear", "train": {"x": {"to": 4}}}, ["too few"]),
    ({"forecast": {}}, ["forecast", "space-time family"]),
])
def test_what_a_spatial_model_cannot_do_in_time_is_refused(work, keys, saying):
    fields(work)
    work.refuses({"data": DATA, **keys}, *saying, ranks=2)
