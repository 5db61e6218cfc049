"""Space-time families, tables of sites, `remove` and forecasts."""
import csv
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
from conftest import INPUT
from pytest import approx
from reference import Field, matern, scores
from scipy.spatial.distance import cdist

START = np.datetime64("2001-01-30")
SITES = np.array([[0, 0], [30, 5], [10, 40], [55, 35], [80, 0.0]])
NAMES = ["007", "7", "north", "east", "far"]
DATA = {"file": "wide.csv", "sites": "sites.csv", "site": "id", "time": "date", "value": "z"}


@dataclass
class Series(Field):
    """Points are (x, y, t), and the covariance takes h, hx and u."""

    def between(self, p, a, b):
        return self.covariance(cdist(a[:, :2], b[:, :2]), *(np.subtract.outer(a[:, i], b[:, i]) for i in (0, 2)), p)

    def matrix(self, p):
        return self.between(p, self.points, self.points) + p["nugget"] * np.eye(len(self.points))

    def part(self, rows):
        return Series(self.points[rows], self.terms[rows], self.values[rows], self.covariance)

    def krige(self, p, points, terms):
        system = np.block([[self.matrix(p), self.terms], [self.terms.T, np.zeros((1, 1))]])
        sides = np.r_[self.between(p, self.points, points), terms.T]
        weights = np.linalg.solve(system, sides)
        return self.values @ weights[:-1], p["variance"] - np.sum(weights * sides, axis=0)


def gneiting(h, hx, u, p):
    spread = 1 + (abs(u) / p["time_range"]) ** p["time_shape"]
    return p["variance"] * np.exp(-h / p["range"] / spread ** (p["interaction"] / 2)) / spread


def drifting(h, hx, u, p):
    wind = np.maximum(0, 1 - abs(hx - p["drift_speed"] * u) / (2 * abs(p["drift_speed"])))
    return (1 - p["drift_weight"]) * gneiting(h, hx, u, p) + p["drift_weight"] * p["variance"] * wind


def separable(h, hx, u, p):
    return matern(h, p) * np.maximum(1 - abs(u) / p["time_range"], 0) ** 4 * (1 + 4 * abs(u) / p["time_range"])


def wendland_time(h, hx, u, p):
    q = 1 + h / p["range"]
    return p["variance"] * np.maximum(1 - abs(u) / p["time_range"] * q ** p["interaction"], 0) ** 3.5 / q**2.5


def wendland_space(h, hx, u, p):
    q = 1 + abs(u) / p["time_range"]
    return p["variance"] * np.maximum(1 - h / p["range"] * q ** p["interaction"], 0) ** 3.5 / q**2.5


def ma1(h, hx, u, p):
    return p["variance"] * sum(share * np.exp(-h / p[f"range{i}"]) * ((u == 0) + p[f"lag{i}"] * (abs(u) == 1))
                               for i, share in [(1, p["weight"]), (2, 1 - p["weight"])])


BASE = {"variance": 2, "nugget": 0.2, "range": 90, "time_range": 4.5}
GNEITING = {**BASE, "time_range": 1.5, "time_shape": 1.2, "interaction": 0.6}
MODELS = {
    "gneiting": ({"family": "gneiting"}, gneiting, GNEITING, "dense"),
    "drift": ({"family": "gneiting", "drift": True}, drifting, {**GNEITING, "drift_weight": 0.4, "drift_speed": 30}, "dense"),
    "separable": ({"family": "separable", "space": "matern", "time": "wendland"}, separable, {**BASE, "smoothness": 0.8}, "sparse"),
    "wendland-time": ({"family": "gneiting-wendland-time"}, wendland_time, {**BASE, "interaction": 0.5}, "sparse"),
    "wendland-space": ({"family": "gneiting-wendland-space"}, wendland_space, {**BASE, "range": 70, "interaction": 0.5}, "sparse"),
    "ma1": ({"family": "ma1"}, ma1, {"variance": 2, "nugget": 0.2, "range1": 80, "range2": 20, "lag1": 0.4,
                                     "lag2": -0.1, "weight": 0.7}, "sparse"),
}


def stations(work, covariance=gneiting, p=GNEITING, days=np.arange(24), cycle=0):
    """Writes a simulated wide table with two gaps, and returns the series without them."""
    points = np.array([[*site, day] for day in days for site in SITES])
    series = Series(points, np.ones((len(points), 1)), None, covariance)
    series.values = 10 + np.linalg.cholesky(series.matrix(p)) @ np.random.default_rng(1).standard_normal(len(points))
    series.values += cycle * np.cos(2 * np.pi * points[:, 2] / 365.25)
    kept = ~np.isin(np.arange(len(points)), [7, 93])
    cells = np.where(kept, series.values, np.nan).reshape(-1, 5)
    work.table("sites.csv", id=NAMES, x=SITES[:, 0], y=SITES[:, 1])
    work.table("wide.csv", date=START + days, **dict(zip(NAMES, cells.T)))
    return series.part(kept)


def rows_of(work, name):
    return list(csv.DictReader((work.out / name).read_text().splitlines()))


@pytest.mark.parametrize("name", MODELS)
def test_likelihood_scores_and_kriging_match_the_textbook(work, name):
    keys, covariance, p, engine = MODELS[name]
    series = stations(work, covariance, p)
    targets = np.array([[0, 0, 3], [20, 20, 3], [10, 40, 1], [50, 10, 25]])
    at = work.table("at.csv", x=targets[:, 0], y=targets[:, 1], date=START + targets[:, 2])
    means, variances = series.krige(p, targets, np.ones((4, 1)))
    each = np.array([series.errors(p, np.arange(118) == i) for i in range(118)])
    job = {"data": DATA, "model": {**keys, "fixed": p}, "validate": "leave-one-out", "predict": {"points": at}}
    for ranks, asked in [(1, "auto"), (2, "dense"), (3, "auto")]:
        summary = work.run({**job, "engine": asked}, ranks=ranks)
        assert summary["engine"] == (engine if asked == "auto" else asked)
        assert summary["fit"]["loglik"] == approx(series.loglik(p), abs=1e-9)
        assert summary["fit"]["nonzero_share"] == approx(np.mean(series.matrix(p) != 0))
        assert summary["validate"]["crps"] == approx(scores(each[:, 0], each[:, 1])["crps"], abs=1e-9)
        assert work.points()["z"] == approx(means, abs=1e-9)
        assert work.points()["z_sd"] == approx(np.sqrt(variances), abs=1e-9)


@pytest.mark.parametrize("name", MODELS)
def test_a_fit_from_no_start_is_a_valid_optimum_above_the_truth(work, name):
    keys, covariance, p, _ = MODELS[name]
    series = stations(work, covariance, p, np.arange(100))
    fit = work.run({"data": DATA, "model": keys}, ranks=2)["fit"]
    assert fit["converged"]
    assert fit["loglik"] == approx(series.loglik(fit["parameters"]), abs=1e-7)
    assert fit["loglik"] > series.loglik(p)


def test_a_long_table_reads_as_the_wide_one(work):
    series = stations(work)
    ids = [NAMES[SITES.tolist().index(list(point[:2]))] for point in series.points]
    long = work.table("long.csv", id=ids[::-1], date=(START + series.points[:, 2].astype(int))[::-1], z=series.values[::-1])
    job = {"data": {**DATA, "file": long, "select": {"site": {"not": "007"}}}, "model": {"family": "gneiting", "fixed": GNEITING}}
    assert work.run(job)["fit"]["loglik"] == approx(series.part(np.array(ids) != "007").loglik(GNEITING))
    work.table("sites.csv", id=NAMES[1:], x=SITES[1:, 0], y=SITES[1:, 1])
    work.refuses(job, "long.csv:6", "'007'", "sites.csv")


@pytest.mark.parametrize("ranks, ahead", [(1, 1), (2, 2), (3, 1)])
def test_forecasts_are_kriged_from_the_times_before(work, ranks, ahead):
    series = stations(work)
    summary = work.run({"data": DATA, "model": {"family": "gneiting", "fixed": GNEITING}, "fit": "none",
                        "test": {"time": {"from": START + 12}}, "forecast": {"lags": 2, "ahead": ahead}}, ranks=ranks)
    times = series.points[:, 2]

    def forecast(point):
        window = series.part((times <= point[2] - ahead) & (times > point[2] - ahead - 2))
        return np.ravel(window.krige(GNEITING, np.array([point]), np.ones((1, 1))))

    for name, site in zip(NAMES, SITES):
        rows = (times >= 12) & (series.points[:, 0] == site[0])
        means, variances = np.array([forecast(point) for point in series.points[rows]]).T
        wanted = scores(series.values[rows] - means, variances + GNEITING["nugget"])
        assert {k: summary["forecast"]["by_site"][name][k] for k in wanted} == approx(wanted, abs=1e-9)
    last = rows_of(work, "forecast.csv")[-1]
    assert (last["site"], last["time"]) == ("far", str(START + 23 + ahead))
    assert float(last["z"]) == approx(forecast([80, 0, 23 + ahead])[0])


def test_what_is_removed_comes_back_in_predictions_and_with_a_saved_model(work):
    series = stations(work, days=np.arange(0, 720, 9), cycle=5)

    def harmonics(t):
        return np.c_[np.ones(len(t)), np.cos(2 * np.pi * t / 365.25), np.sin(2 * np.pi * t / 365.25)]

    cycle = np.linalg.lstsq(harmonics(series.points[:, 2]), series.values, rcond=None)[0]
    series.values = series.values - harmonics(series.points[:, 2]) @ cycle
    site_means = {x: series.values[series.points[:, 0] == x].mean() for x in SITES[:, 0]}
    series.values = series.values - [site_means[x] for x in series.points[:, 0]]
    targets = np.array([[30, 5, 100], [31, 5, 100]])
    wanted = series.krige(GNEITING, targets, np.ones((2, 1)))[0] + harmonics(targets[:, 2]) @ cycle + [site_means[30], 0]

    predict = {"points": work.table("at.csv", x=targets[:, 0], y=targets[:, 1], time=START + targets[:, 2])}
    first = {"data": DATA, "model": {"family": "gneiting", "fixed": GNEITING}, "remove": {"seasonal": 1, "site_means": True}}
    for job in (first, {"model": {"from": "out"}}, {"model": {"from": "out"}, "data": DATA}):
        summary = work.run({**job, "predict": predict}, ranks=2)
        assert summary["fit"]["loglik"] == approx(series.loglik(GNEITING), abs=1e-8)
        assert work.points()["z"] == approx(wanted, abs=1e-9)
        assert "site means" in summary["warnings"][0]


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_grid_has_a_field_for_each_time_observed_or_not(work, ranks):
    series = stations(work)
    times = {"from": START + 22, "to": START + 25, "step": 1.5}
    work.run({"data": DATA, "model": {"family": "gneiting", "fixed": GNEITING},
              "predict": {"grid": {"step": 20}, "times": times}}, ranks=ranks)
    grid = xr.load_dataset(work.out / "prediction.nc")
    assert list((grid.time.values - START) / np.timedelta64(1, "D")) == [22, 23.5, 25]
    points = np.array([[x, y, t] for t in (22, 23.5, 25) for y in grid.y.values for x in grid.x.values])
    np.testing.assert_allclose(grid.z.values.ravel(), series.krige(GNEITING, points, np.ones((len(points), 1)))[0])


def test_several_times_of_a_netcdf_file_each_count_their_pole_once(work):
    select = {"time": ["1958-01", "1959-02"], "lat": {"from": 87}}
    fixed = {**GNEITING, "range": 500, "time_range": 400}
    summary = work.run({"data": {"file": INPUT / "hgt500-144x73.nc", "select": select}, "model": {"family": "gneiting", "fixed": fixed}})
    assert summary["data"]["observations"] == 2 * 145


def test_the_irish_wind_fit_finds_the_published_estimates(work):
    """Porcu, Bevilacqua and Genton (2020), Table 4, first row."""
    work.succeeds("run", INPUT / "wind-porcu.yaml", "--set", "output=out", ranks=2)
    found = work.summary()["fit"]["parameters"]
    assert [found[k] for k in ("variance", "range", "time_range")] == approx([0.325, 1313.13, 4.64], rel=0.05)
    assert work.summary()["validate"]["rmse"] == approx(0.2198, abs=5e-4)


@pytest.mark.parametrize("keys, saying", [
    ({"model": "matern", "fit": {"time_block": 3}}, ["fit.time_block", "space-time family"]),
    ({"data": {**DATA, "time": None}}, ["needs times", "data.time"]),
    ({"model": {"family": "gneiting", "fixed": {"interaction": 0.9, "decay": 0.5}}}, ["decay is 0.5", "at least 0.9"]),
    ({"model": {"family": "arma", "fixed": {"range1": 1, "range2": 1, "lag1": 0.5, "lag2": 0, "weight": 1.6}}}, ["weight", "at most 1.5"]),
    ({"model": {"family": "gneiting", "plus": [{"family": "matern"}]}}, ["cannot be added"]),
    ({"model": {"family": "frozen", "anisotropy": True}}, ["anisotropy"]),
    ({"model": {"family": "separable", "time": "gneiting"}}, ["separable", "`time`"]),
    ({"predict": {"grid": {"step": 20}}}, ["predict.times", "needs its times"]),
    ({"model": "ma1", "predict": {"times": "2001-02-01T12:00"}}, ["regular times", "2001-02-01T12:00"]),
    ({"remove": {"seasonal": 3}}, ["too little of the year"]),
])
def test_what_cannot_work_in_time_is_refused(work, keys, saying):
    stations(work)
    work.refuses({"data": DATA, "model": "gneiting", **keys}, *saying)
