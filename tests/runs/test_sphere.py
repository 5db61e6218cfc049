"""Variograms, variance by latitude, means over time, trends and comparisons."""
import netCDF4
import numpy as np
import pytest
import xarray as xr
from conftest import INPUT
from numpy.polynomial.legendre import legval
from pytest import approx
from reference import GLOBE, TRUTH, Field, globe, in_space, scores
from series import rows_of

VARIOGRAMS = {
    "power": ({"scale": 2, "shape": 0.6}, lambda t, p: p["scale"] * t ** p["shape"]),
    "rational": ({"scale": 5, "rate": 2}, lambda t, p: p["scale"] * t / (1 + p["rate"] * t)),
    "polynomial": ({"b1": 9, "b2": -4, "b3": 0.5}, lambda t, p: p["b1"] * t + p["b2"] * t**2 + p["b3"] * t**3),
    "cosine-series": ({"b1": 1, "b2": 2}, lambda t, p: p["b1"] * (1 - np.cos(t)) + p["b2"] * np.sin(t) ** 2),
}


def intrinsic(field, family):
    """With a constant that is not the program's."""
    gamma = VARIOGRAMS[family][1]
    return Field(field.points, field.terms, field.values, lambda h, p: 99 - gamma(2 * np.arcsin(h / 12742), p))


@pytest.mark.parametrize("family, ranks", zip(VARIOGRAMS, [1, 2, 3, 1]))
def test_intrinsic_kriging_and_leave_one_out_match_the_textbook(work, family, ranks):
    field, given = intrinsic(globe(work, 60)[0], family), {**VARIOGRAMS[family][0], "nugget": 0.3}
    summary = work.run({"data": GLOBE, "model": {"family": family, "fixed": given}, "validate": "leave-one-out",
                        "predict": {"points": work.table("at.csv", lon=[0, 170], lat=[90, -20])}}, ranks=ranks)
    assert (summary["fit"]["method"], summary["fit"]["loglik"]) == ("reml", approx(field.loglik(given, reml=True)))
    means, variances = field.krige(given, in_space([0, 170], [90, -20]), np.ones((2, 1)))
    assert (work.points()["z"], work.points()["z_sd"]) == (approx(means), approx(np.sqrt(variances)))
    left_out = np.hstack([field.errors(given, np.arange(60) == i) for i in range(60)])
    assert summary["validate"]["crps"] == approx(scores(*left_out)["crps"])


def test_a_polynomial_fit_is_the_best_of_the_valid_region(work):
    field = intrinsic(globe(work)[0], "polynomial")
    fit = work.run({"data": GLOBE, "model": {"family": "polynomial", "degree": 3}})["fit"]
    p, half = fit["parameters"], np.pi / 2
    weights = np.array([p["b1"] + 2 * half * p["b2"] + 3 * half**2 * p["b3"], -p["b2"] - 3 * half * p["b3"], p["b3"]])
    assert fit["converged"] and weights.min() > -1e-10
    for step in np.r_[np.eye(3), -np.eye(3)] * 0.02:
        a, b, c = np.maximum(weights + step, 0)
        near = {"b1": a + 2 * half * b + 3 * half**2 * c, "b2": -b - 3 * half * c, "b3": c, "nugget": p["nugget"]}
        assert field.loglik(near, reml=True) < fit["loglik"] + 1e-6


@pytest.mark.parametrize("keys, saying", [
    ({"model": {"family": "polynomial", "fixed": {"b1": 1, "b2": -1}}}, ["b1", "at least 3.14", "all spheres"]),
    ({"model": "power", "mean": []}, ["mean", "constant"]),
    ({"model": {"family": "power", "taper": {"range": 900}}}, ["model.taper", "variogram"]),
    ({"model": {"variance_by_latitude": 2}, "fit": "wls"}, ["variance_by_latitude", "ml or reml"]),
    ({"compare": ["matern", "powr"]}, ["compare.1", "power"]),
    ({"compare": ["matern"], "predict": {"grid": {}}}, ["predict", "comparison"]),
])
def test_what_cannot_work_on_the_sphere_is_refused(work, keys, saying):
    globe(work, 20)
    work.refuses({"data": GLOBE, **keys}, *saying)


def test_models_shows_the_first_negative_legendre_coefficient(work):
    nodes, weights = np.polynomial.legendre.leggauss(400)
    t = np.pi / 2 * (nodes + 1)
    b = [weights @ (np.exp(-((t * 6371 / 9000) ** 2)) * np.sin(t) * legval(np.cos(t), row)) for row in np.eye(20)]
    assert f"degree {np.argmax(np.array(b) < 0)}" in work.succeeds("models", "gaussian", "range=9000")
    assert "negative" not in work.succeeds("models", "exponential", "range=9000").replace("no negative", "")


@pytest.mark.parametrize("engine, ranks", [("dense", 3), ("sparse", 2)])
def test_variance_by_latitude_is_fitted_to_its_optimum(work, engine, ranks):
    field, lon, lat = globe(work)
    sine = np.sin(np.radians(lat))
    values = 10 + (field.values - 10) * np.exp(0.8 * sine)
    work.table("globe.csv", lon=lon, lat=lat, z=values)
    fit = work.run({"data": GLOBE, "engine": engine, "model": {
        "family": "spherical", "variance_by_latitude": 2, "fixed": {"range": 5000}}}, ranks=ranks)["fit"]

    def loglik(p):
        sd = np.exp(legval(sine, [0, p["a1"], p["a2"]]))
        return Field(field.points, field.terms, values, lambda h, _: p["variance"] * np.outer(sd, sd) * np.where(
            h < 5000, 1 - 1.5 * h / 5000 + 0.5 * (h / 5000) ** 3, 0)).loglik(p)

    p = fit["parameters"]
    assert fit["loglik"] == approx(loglik(p))
    assert all(loglik({**p, name: p[name] + step}) < fit["loglik"] for name in ("a1", "a2") for step in (-0.01, 0.01))
    assert p["a1"] == approx(0.8, abs=3 * fit["standard_errors"]["a1"])


def test_a_trend_is_removed_by_least_squares_and_added_back(work):
    field, _, lat = globe(work, 60)
    harmonic = lambda at: np.c_[np.ones(len(at)), np.cos(np.radians(at) * 2), np.sin(np.radians(at) * 2)]
    trend = np.linalg.lstsq(harmonic(lat), field.values, rcond=None)[0]
    field.values = field.values - harmonic(lat) @ trend
    work.run({"data": GLOBE, "remove": {"trend": ["latitude-harmonic"]}, "model": {"fixed": TRUTH},
              "predict": {"points": work.table("at.csv", lon=[5], lat=[50])}})
    assert work.points()["z"] == approx(field.krige(TRUTH, in_space([5], [50]), np.ones((1, 1)))[0] + harmonic([50]) @ trend)


def test_a_comparison_has_what_each_model_gives_alone(work):
    globe(work)
    job = {"data": GLOBE, "test": {"sample": 40}, "validate": {"repeat": 4}}
    alone = work.run({**job, "model": "power"})
    work.run({**job, "compare": ["exponential", {"name": "PL", "family": "power"}]}, ranks=3)
    row = rows_of(work, "comparison.csv")[1]
    each = alone["validate"]["repeats"]["rmse"]
    assert (row["model"], row["method"]) == ("PL", "reml")
    assert [float(row[name]) for name in ("loglik", "aic", "rmse", "rmse_se")] == approx(
        [alone["fit"]["loglik"], alone["fit"]["aic"], np.mean(each), np.std(each, ddof=1) / 2], rel=1e-5)


def test_lis_study_runs_unchanged_on_a_file_laid_out_as_the_reanalysis(work):
    height = xr.load_dataset(INPUT / "hgt500-144x73.nc", decode_times=False).HGT[1:]
    with netCDF4.Dataset(work.folder / "hgt.nc", "w") as file:
        axes = {"time": (1880112 + 24.0 * np.arange(20), "hours since 1800-01-01 00:00:0.0"), "level": ([850, 500], "millibar"),
                "lat": (height.lat[::-1], "degrees_north"), "lon": (height.lon, "degrees_east")}
        for name, (values, units) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name).units = units
            file[name][:] = values
        file.createVariable("hgt", "f4", tuple(axes))[:] = np.stack([height / 4, height], axis=1)[:, :, ::-1]
    results = []
    for named in ([], ["--set=data.file=" + str(work.folder / "hgt.nc")]):
        work.succeeds("run", INPUT / "li-constant.yaml", "--set=output=out", "--set=validate.repeat=4", *named, ranks=2)
        results.append({row["model"]: float(row["rmse"]) for row in rows_of(work, "comparison.csv")})
    assert results[1] == approx(results[0], rel=0.2)
    assert results[0]["P2"] < min(results[0][name] for name in ("MG", "MC", "C", "W"))


def test_a_mean_over_times_skips_missing_values(work):
    field, lon, lat = globe(work, 30)
    work.table("days.csv", lon=np.tile(lon, 3), lat=np.tile(lat, 3), day=np.repeat([1, 2, 3], 30),
               z=np.r_[field.values + 1, field.values - 1, field.values[:9], [np.nan] * 21])
    summary = work.run({"data": {"file": "days.csv", "time": "day", "value": "z", "average": "time"}, "model": {"fixed": TRUTH}})
    assert summary["fit"]["loglik"] == approx(field.loglik(TRUTH))


def test_variance_by_latitude_makes_the_intervals_of_height_honest_in_every_band(work):
    work.succeeds("run", INPUT / "height-latitude.yaml", "--set=output=out", ranks=2)
    one, varied = (entry["validate"] for entry in work.summary()["compare"])
    assert varied["crps"] < one["crps"]
    assert [band["coverage95"] for band in varied["by_latitude"]] == approx([0.94] * 6, abs=0.04)
