"""Likelihoods, predictions and scores at given parameters."""
import numpy as np
import pytest
from conftest import INPUT
from pytest import approx
from reference import GLOBE, TRUTH, Field, globe, in_space, scores
from scipy import special
from scipy.special import expit, logit

GIVEN = {"data": GLOBE, "model": {"fixed": TRUTH}}
LON, LAT = np.array([0, 123, 180, -180, 361.5, -77]), np.array([90, -90, 10, 10, -45, 33])


def latitude_terms(lon, lat):
    return np.c_[np.ones(len(lat)), np.cos(np.radians(2 * lat)), np.sin(np.radians(2 * lat))]


def harmonic_terms(lon, lat):
    pairs = [(m, degree) for degree in range(3) for m in range(-degree, degree + 1)]
    values = [special.sph_harm(abs(m), d, np.radians(lon), np.radians(90 - lat)) for m, d in pairs]
    real = [v.real if m == 0 else (-1) ** m * 2**0.5 * (v.real if m > 0 else v.imag)
            for (m, _), v in zip(pairs, values)]
    return np.c_[(np.ones(len(lat)), *real[1:])]


MEANS = {
    "zero": ([], lambda lon, lat: np.zeros((len(lat), 0))),
    "latitude": (["constant", "latitude-harmonic"], latitude_terms),
    "linear": (["linear"], lambda lon, lat: np.c_[np.ones(len(lat)), in_space(lon, lat) / 6371]),
    "harmonics": ([{"spherical-harmonics": 2}], harmonic_terms),
}


@pytest.mark.parametrize("mean, method, ranks", [
    ("zero", "ml", 1), ("zero", "reml", 2), ("linear", "ml", 1), ("harmonics", "reml", 1),
    *(("latitude", "reml", ranks) for ranks in (1, 2, 3, 4, 5, 7)),
])
def test_likelihood_and_kriging_match_the_textbook(work, mean, method, ranks):
    field, lon, lat = globe(work)
    keys, terms = MEANS[mean]
    field.terms = terms(lon, lat)
    job = {**GIVEN, "mean": keys, "fit": method, "parallel": {"block": 16},
           "predict": {"points": work.table("at.csv", lon=LON, lat=LAT)}}
    fit = work.run(job, ranks=ranks)["fit"]
    assert fit["loglik"] == approx(field.loglik(TRUTH, method == "reml"), abs=1e-9)
    assert list(fit["coefficients"].values()) == approx(field.coefficients(TRUTH), abs=1e-9)
    assert fit["factorizations"] == 1
    means, variances = field.krige(TRUTH, in_space(LON, LAT), terms(LON, LAT))
    assert work.points()["z"] == approx(means, abs=1e-9)
    assert work.points()["z_sd"] == approx(np.sqrt(variances), abs=1e-9)


def check_scores(summary, errors, variances):
    for name, value in scores(errors, variances).items():
        assert summary["validate"][name] == approx(value, abs=1e-9), name


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("validate", [{"method": "leave-one-out"}, {"method": "k-fold", "folds": 40}])
def test_leaving_one_out_matches_kriging_without_each_point(work, validate, ranks):
    field, *_ = globe(work, 40)
    each = np.array([field.errors(TRUTH, np.arange(40) == i) for i in range(40)])
    check_scores(work.run({**GIVEN, "validate": validate}, ranks=ranks), each[:, 0], each[:, 1])


@pytest.mark.parametrize("rules, ranks", [
    ({"test": {"third": 0}}, 1), ({"train": {"third": [1, 2]}}, 2),
    ({"train": {"third": {"not": [0]}}, "test": {"third": {"to": 1}}}, 3),
    ({"train": {"sample": 100}, "test": {"third": 0}}, 1),
])
def test_holdout_scores_the_rows_that_training_leaves(work, rules, ranks):
    field, *_ = globe(work)
    summary = work.run({**GIVEN, **rules, "validate": "holdout"}, ranks=ranks)
    assert summary["data"]["observations"] == 100
    check_scores(summary, *field.errors(TRUTH, np.arange(150) % 3 == 0))


@pytest.mark.parametrize("method", ["holdout", "k-fold"])
def test_repeats_draw_new_samples_and_do_not_depend_on_ranks_or_groups(work, method):
    globe(work)
    job = {"data": GLOBE, "model": "exponential", "train": {"sample": 90},
           "validate": {"method": method, "repeat": 4}}
    first = work.run(job)["validate"]
    assert len(set(first["repeats"]["rmse"])) == 4
    assert first["rmse"] == approx(np.mean(first["repeats"]["rmse"]))
    for ranks, parallel in [(2, {}), (3, {"groups": 2})]:
        again = work.run({**job, "parallel": parallel}, ranks=ranks)["validate"]
        assert again["repeats"]["crps"] == approx(first["repeats"]["crps"], rel=1e-6)
    assert work.run({**job, "seed": 2})["validate"]["rmse"] != approx(first["rmse"])


def test_meuse_zinc_matches_gstat(work):
    """The figures are those of gstat's krige and krige.cv."""
    job = {"data": {"file": INPUT / "meuse.csv", "x": "x", "y": "y", "value": "zinc", "transform": "log"},
           "model": {"family": "spherical", "fixed": {"variance": 0.59, "range": 897, "nugget": 0.05}},
           "validate": "leave-one-out",
           "predict": {"points": work.table("at.csv", x=[181180], y=[333740])}}
    summary = work.run(job)
    assert summary["validate"]["rmse"] == approx(0.391749474122, abs=1e-9)
    assert work.points()["zinc_transformed"] == approx(6.499876613, abs=1e-8)
    meuse = np.genfromtxt(INPUT / "meuse.csv", delimiter=",", names=True)
    h = np.hypot(*(np.subtract.outer(meuse[axis], meuse[axis]) for axis in "xy"))
    assert summary["fit"]["nonzero_share"] == approx(np.mean(h < 897))


@pytest.mark.parametrize("transform, scale, forth, back", [
    ("log", 3, np.log, np.exp), ("sqrt", 3, np.sqrt, np.square), ("logit", 0.01, logit, expit)])
def test_transformed_predictions_come_back_as_mean_and_deviation(work, transform, scale, forth, back):
    field, *_ = globe(work)
    given = {**TRUTH, "variance": 0.5, "nugget": 0.02}
    work.run({"data": {**GLOBE, "scale": scale, "transform": transform}, "model": {"fixed": given},
              "predict": {"points": work.table("at.csv", lon=LON, lat=LAT)}})
    field = Field(field.points, field.terms, forth(scale * field.values))
    means, variances = field.krige(given, in_space(LON, LAT), np.ones((6, 1)))
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    values = back(means[:, None] + np.sqrt(variances)[:, None] * nodes)
    mean, square = (values**k @ weights / weights.sum() for k in (1, 2))
    assert work.points()["z_transformed"] == approx(means)
    assert work.points()["z"] == approx(mean)
    assert work.points()["z_sd"] == approx(np.sqrt(square - mean**2))
