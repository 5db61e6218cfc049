"""Space-time families, tables of sites, `remove`, forecasts and time blocks."""
import numpy as np
import pytest
import xarray as xr
from conftest import INPUT, scores_of
from pytest import approx
from reference import scores
from scipy import stats
from series import DATA, GNEITING, MODELS, NAMES, SITES, START, Series, gneiting, ma1, rows_of, stations


@pytest.mark.parametrize("name", MODELS)
def test_likelihood_scores_and_kriging_match_the_textbook(work, name):
    keys, covariance, p, engine = MODELS[name]
    series = stations(work, covariance, p)
    targets = np.array([[0, 0, 3], [20, 20, 3], [10, 40, 1], [50, 10, 25]])
    at = work.table("at.csv", x=targets[:, 0], y=targets[:, 1], date=START + targets[:, 2])
    means, variances = series.krige(p, targets, np.ones((4, 1)))
    each = np.array([series.errors(p, np.arange(118) == i) for i in range(118)])
    job = {"data": DATA, "model": {**keys, "fixed": p}, "validate": "leave-one-out", "predict": {"points": at}}
    for ranks, asked in [(1, {"solver": "direct"}), (2, {"name": "dense"}), (3, {})]:
        summary = work.run({**job, "engine": asked}, ranks=ranks)
        assert summary["engine"] == asked.get("name", engine)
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


@pytest.mark.parametrize("day", [0, -1])
def test_calendar_months_are_regular_steps(work, day):
    series = stations(work, ma1, MODELS["ma1"][2])
    months = (np.datetime64("1999-04") + np.arange(25)).astype("datetime64[D]") + day
    ids = [NAMES[SITES.tolist().index(list(point[:2]))] for point in series.points]
    work.table("wide.csv", id=ids, date=months[series.points[:, 2].astype(int)], z=series.values)
    summary = work.run({"data": DATA, "model": {"family": "ma1", "fixed": MODELS["ma1"][2]}, "forecast": {}})
    assert summary["fit"]["loglik"] == approx(series.loglik(MODELS["ma1"][2]), abs=1e-9)
    assert rows_of(work, "forecast.csv")[-1]["time"] == str(months[-1])


def conditional_loglik(series, p, block, past):
    times = series.points[:, 2]
    total = 0
    for first in range(0, int(times.max()) + 1, block):
        for sign, end in [(1, first + block), (-1, first)]:
            part = series.part((times >= first - past) & (times < end))
            total += sign * stats.multivariate_normal(cov=part.matrix(p)).logpdf(part.values) if len(part.values) else 0
    return total


@pytest.mark.parametrize("name, ranks", [("gneiting", 1), ("gneiting", 2), ("wendland-time", 3), ("wendland-space", 3)])
def test_time_blocks_give_the_conditional_likelihood_and_say_so(work, name, ranks):
    keys, covariance, p, engine = MODELS[name]
    series = stations(work, covariance, p)
    summary = work.run({"data": DATA, "mean": [], "model": {**keys, "fixed": p}, "fit": {"time_block": 5, "condition_on": 2}}, ranks=ranks)
    assert summary["fit"]["loglik"] == approx(conditional_loglik(series, p, 5, 2), abs=1e-8)
    assert (summary["engine"], summary["exact"]) == (engine, False)


def test_time_blocks_tend_to_the_exact_results_as_the_conditioning_grows(work):
    series = stations(work)
    targets = np.array([[0, 0, -2], [20, 20, 3.5], [10, 40, 12], [50, 10, 25]])
    at = work.table("at.csv", x=targets[:, 0], y=targets[:, 1], date=np.datetime64(START, "m") + (1440 * targets[:, 2]).astype(int))
    job = {"data": DATA, "model": {"family": "gneiting", "fixed": GNEITING}, "validate": "leave-one-out", "predict": {"points": at}}
    exact = work.run({**job, "fit": "reml"})
    means, variances = series.krige(GNEITING, targets, np.ones((4, 1)))
    gaps = []
    for ranks, past in [(1, 0), (2, 2), (3, 12), (2, 24)]:
        summary = work.run({**job, "fit": {"method": "reml", "time_block": 3, "condition_on": past}}, ranks=ranks)
        gaps.append([abs(summary["fit"]["loglik"] - exact["fit"]["loglik"]), abs(summary["validate"]["crps"] - exact["validate"]["crps"]),
                     max(abs(work.points()["z"] - means)), max(abs(work.points()["z_sd"] ** 2 - variances))])
    assert gaps[1][0] < gaps[0][0] and np.all(np.diff(gaps[1:], axis=0) < 0)
    assert np.max(gaps[-1]) < 1e-9


def test_blocks_of_one_layout_share_their_factors_and_many_layouts_take_turns(work):
    stations(work, days=np.arange(300))
    job = {"data": DATA, "mean": [], "model": {"family": "gneiting", "fixed": GNEITING}, "fit": {"time_block": 2, "condition_on": 1}}
    late = work.run({**job, "train": {"time": {"from": START + 20}}})
    assert late["fit"]["factorizations"] == 3
    ragged = {**job, "mean": ["constant"], "train": {"sample": 1000}, "model": {"family": "gneiting", "fixed": {"time_shape": 1.2}}}
    one, three = (work.run(ragged, ranks=ranks)["fit"] for ranks in (1, 3))
    assert one["converged"] and three["parameters"] == approx(one["parameters"], rel=1e-6)
    for name, error in one["standard_errors"].items():
        assert abs(one["parameters"][name] - GNEITING[name]) < 3 * error


@pytest.mark.parametrize("ranks, days", [(1, 4), (2, 30), (3, 4)])
def test_the_kronecker_form_equals_the_whole_matrix(work, ranks, days):
    stations(work, days=np.arange(60))
    job = {"data": {**DATA, "select": {"time": {"from": START + 20, "to": START + 19 + days}}}, "validate": "leave-one-out",
           "model": {"family": "separable", "space": "exponential", "time": "cauchy",
                     "fixed": {"site_nugget": 0.1, "time_decay": 1, "nugget": 0.2}},
           "predict": {"points": work.table("at.csv", x=[0, 33], y=[0, 7]), "times": [START + 21, START + 55]}}
    whole = work.run({**job, "engine": {"kronecker": False}})
    wanted = work.points()
    found = work.run(job, ranks=ranks)
    assert found["fit"]["loglik"] == approx(whole["fit"]["loglik"], abs=1e-8)
    assert found["fit"]["standard_errors"] == approx(whole["fit"]["standard_errors"], rel=1e-5)
    assert scores_of(found) == approx(scores_of(whole), rel=1e-6)
    assert len(wanted) == 4
    for column in ("z", "z_sd"):
        assert work.points()[column] == approx(wanted[column], rel=1e-6)


@pytest.mark.parametrize("keys, saying", [
    ({"model": "matern", "fit": {"time_block": 3}}, ["fit.time_block", "space-time family"]),
    ({"fit": {"each_time": True}}, ["fit.each_time", "spatial"]),
    ({"fit": {"condition_on": 2}}, ["add fit.time_block"]),
    ({"data": {**DATA, "time": None}}, ["needs times", "data.time"]),
    ({"model": {"family": "gneiting", "fixed": {"interaction": 0.9, "decay": 0.5}}}, ["decay is 0.5", "at least 0.9"]),
    ({"model": {"family": "arma", "fixed": {"range1": 1, "range2": 1, "lag1": 0.5, "lag2": 0, "weight": 1.6}}}, ["weight", "at most 1.5"]),
    ({"model": {"family": "gneiting", "plus": [{"family": "matern"}]}}, ["cannot be added"]),
    ({"model": {"family": "frozen", "anisotropy": True}}, ["anisotropy"]),
    ({"model": {"family": "separable", "time": "gneiting"}}, ["separable", "`time`"]),
    ({"predict": {"grid": {"step": 20}}}, ["predict.times", "needs its times"]),
    ({"model": "ma1", "predict": {"times": "2001-02-01T12:00"}}, ["regular times", "2001-02-01T12:00"]),
    ({"remove": {"site_means": True}, "test": {"site": "far"}, "validate": {}}, ["no training rows", "remove.over"]),
    ({"remove": {"seasonal": 3}}, ["too little of the year"]),
])
def test_what_cannot_work_in_time_is_refused(work, keys, saying):
    stations(work)
    work.refuses({"data": DATA, "model": "gneiting", **keys}, *saying)


def test_a_fit_finds_the_time_range_of_scattered_points_at_irregular_times(work):
    points = np.random.default_rng(2).uniform(0, [300, 300, 200], (300, 3))
    points[1, 2] = points[0, 2] + 1e-5
    truth = {**GNEITING, "time_range": 40}
    series = Series(points, np.ones((300, 1)), None, gneiting)
    series.values = np.linalg.cholesky(series.matrix(truth)) @ np.random.default_rng(3).standard_normal(300)
    data = {"file": work.table("floats.csv", x=points[:, 0], y=points[:, 1], t=points[:, 2], z=series.values), "time": "t"}
    for family in ("gneiting", "separable", "gneiting-wendland-time"):
        assert work.run({"data": data, "model": family})["fit"]["loglik"] > series.loglik(truth) - 5
    work.refuses({"data": data, "model": "gneiting", "predict": {"times": {"from": 1, "to": 2}}}, "irregular", "`step`")
    work.refuses({"data": data, "model": "gneiting", "remove": {"site_means": True}}, "no site is seen twice")


def test_a_seasonal_cycle_has_the_year_of_its_calendar(work):
    days = 30.0 * np.arange(600) + 15
    values = 10 * np.cos(2 * np.pi * days / 360)[:, None, None] + np.random.default_rng(1).standard_normal((600, 2, 2))
    time = ("time", days, {"units": "days since 1900-01-01", "calendar": "360_day"})
    xr.Dataset({"z": (("time", "y", "x"), values)}, {"time": time, "y": [0, 1], "x": [0, 1]}).to_netcdf(work.folder / "model.nc")
    assert work.run({"data": "model.nc", "remove": {"seasonal": 1}, "explore": True})["explore"]["variance"] == approx(1, abs=0.1)


def test_a_saved_model_forecasts_from_the_last_days_with_what_it_removed(work):
    stations(work, days=np.arange(400), cycle=5)
    model = {"family": "gneiting", "fixed": GNEITING}
    work.run({"data": DATA, "model": model, "mean": [], "fit": "none", "remove": {"seasonal": 1, "site_means": True}, "forecast": {}})
    wanted = rows_of(work, "forecast.csv")
    work.run({"data": {**DATA, "select": {"time": {"from": START + 397}}}, "model": {"from": "out"}, "forecast": {}})
    assert rows_of(work, "forecast.csv") == wanted
