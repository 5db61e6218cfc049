"""The example jobs, fitted from no start, beside the published figures that docs/studies.md lists."""
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from conftest import ENVIRONMENT, INPUT, PROGRAM
from pytest import approx

pytestmark = pytest.mark.large

STATIONS = ["VAL", "BEL", "CLA", "SHA", "RPT", "BIR", "MUL", "MAL", "KIL", "CLO", "DUB"]
ARMA, DRIFT = "model.family=arma", "model.drift=true"
DEMEL = {
    "G.SEP": (["model.fixed.interaction=0"],
              [.50052, .49496, .49093, .46753, .48321, .47713, .42742, .49635, .43887, .48634, .44986]),
    "AR(1)": ([ARMA, "model.fixed={nugget: 0, weight: 1, lag2: 0, range2: 1}"],
              [.50040, .49553, .49180, .46724, .48337, .47684, .42750, .49663, .43937, .48680, .44973]),
    "G.NSEP": ([], [.50100, .49534, .49157, .46834, .47871, .47597, .42427, .49191, .43584, .48389, .44528]),
    "AR(2)": ([ARMA], [.50074, .49609, .49178, .46740, .48428, .47744, .42747, .49727, .43969, .48710, .44903]),
    "G.STAT": ([DRIFT], [.49898, .49457, .48970, .46573, .47376, .47246, .41932, .48784, .42943, .47888, .44001]),
    "ASYM": ([ARMA, DRIFT], [.50417, .49826, .49387, .46946, .48573, .47935, .42917, .49843, .44020, .48791, .44946]),
}


def example(work, name, *settings):
    work.succeeds("run", INPUT / f"{name}.yaml", *(f"--set={s}" for s in ["output=out", *settings]), ranks=2)
    return work.summary()


@pytest.mark.parametrize("name", DEMEL)
def test_wind_forecasts_are_as_good_as_demels(work, name):
    settings, published = DEMEL[name]
    by_site = example(work, "wind-demel", *settings)["forecast"]["by_site"]
    assert max(by_site[site]["rmse"] - rmse for site, rmse in zip(STATIONS, published)) < 0.003


@pytest.mark.parametrize("smoothness, interaction, published, rmse", [
    (0, 0, [0.325, 1313.13, 4.64], 0.2198), (0, 1, [0.335, 1342.21, 3.12], 0.2234), (2, 0.5, [0.323, 3637.85, 3.09], 0.2239)])
def test_wind_estimates_are_porcus(work, smoothness, interaction, published, rmse):
    summary = example(work, "wind-porcu", f"model.fixed.smoothness={smoothness}", f"model.fixed.interaction={interaction}")
    assert [summary["fit"]["parameters"][k] for k in ("variance", "range", "time_range")] == approx(published, rel=0.05)
    assert summary["validate"]["rmse"] == approx(rmse, abs=5e-4)


def test_the_july_fit_is_at_least_as_likely_as_wus(work):
    published = "{range: 604.96, smoothness: 0.6806, time_range: 1.25329, memory: 0.5606, skew_x: -0.6286, skew_y: 0.3167}"
    fit = example(work, "wind-wu")["fit"]
    assert fit["converged"] and fit["loglik"] > example(work, "wind-wu", f"model.fixed={published}")["fit"]["loglik"]


def test_fits_to_draws_have_little_bias_and_honest_errors(work):
    found = example(work, "simulation-porcu", "simulate.count=100")["simulate"]
    assert found["converged"] == 100
    for estimate in found["estimates"].values():
        assert abs(estimate["bias"]) < 0.35 * estimate["sd"] and estimate["coverage95"] > 0.87


def test_the_moving_average_study_finds_the_correlation_at_one_step(work):
    example(work, "simulation-demel", "simulate.count=10")
    e = np.genfromtxt(work.out / "estimates.csv", delimiter=",", names=True)
    assert np.mean(e["weight"] * e["lag1"] + (1 - e["weight"]) * e["lag2"]) == approx(0.37, abs=0.1)


def test_all_height_fields_go_into_one_file(work):
    example(work, "heights", "train.sample=8000", "validate=null", "predict.grid.step=10")
    truth = xr.load_dataset(INPUT / "hgt500-144x73.nc", decode_times=False).HGT.sel(lat=50, lon=10).values
    grid = xr.load_dataset(work.out / "prediction.nc").sel(lat=50, lon=10)
    assert str(grid.time.values[-1])[:10] == "1977-02-01"
    assert np.sqrt(np.mean((grid.HGT.values - truth) ** 2)) < 0.3 * truth.std()


def test_colorado_prefers_cokriging_and_varying_parameters_by_aic(work):
    for name, setting in (("colorado", "validate.repeat=1"), ("colorado-varying", "data.select.time.to=1991-12")):
        plain, richer = example(work, name, setting, "test.sample=100")["compare"]
        assert richer["fit"]["aic"] < plain["fit"]["aic"]
        assert richer["validate"]["coverage95"] == approx(0.95, abs=0.07)


def test_valentias_wind_acts_for_two_days_and_a_wet_summer_cools_august(work):
    found = example(work, "wind-dynamic", "dynamic.integration=mode", "predict.grid.step=0.5")["dynamic"]
    assert list(found["coefficients"]) == ["constant", "VAL", "VAL.lag1"] and found["coefficients"]["VAL"]["lower"] > 0
    found = example(work, "colorado-functional", "data.select.time=[1995-08, 1996-08, 1997-08]")["functional"]
    assert found["with_curves"]["years_out_rmse"] < found["without_curves"]["years_out_rmse"]
    assert work.read("weights.csv")["upper"][-1] < 0


def study(work, name, *sizes):
    done = subprocess.run([sys.executable, "-B", INPUT / "studies" / f"{name}.py", *map(str, sizes)], cwd=work.folder,
                          env={**ENVIRONMENT, "ORBKRIG": PROGRAM}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return np.atleast_1d(np.genfromtxt(done.stdout.splitlines(), delimiter=",", names=True, dtype=None, encoding=None))


def test_the_study_scripts_run_in_short(work):
    assert study(work, "ip_li_coverage", 6)["coverage95"] == approx(0.935, abs=0.04)
    tapers = study(work, "demel_tapers", 400)
    assert tapers["full_mspe"] == approx(0.029, rel=0.1) and tapers["tapered_mspe"] > tapers["full_mspe"]
    increases = study(work, "li_cokriging", 2)
    assert max(increases[increases["method"] == "reml"]["mean_ipe"]) < 0.01


def test_the_regression_studies_run_in_short(work):
    assert study(work, "demel_regression", 1)["coverage95"].min() > 0.7
    table = study(work, "li_regression", 2, 1, 6)
    assert np.mean(table["share"][np.char.startswith(table["what"], "covers")]) > 0.8
