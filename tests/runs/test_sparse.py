"""Tapers and the sparse engine."""
import re

import numpy as np
import pytest
import xarray as xr
from conftest import INPUT
from pytest import approx
from reference import GLOBE, PLANE, TRUTH, Field, globe, in_space, matern, plane
from scipy.spatial.distance import cdist

TAPERS = {
    "askey": lambda x: (1 - x) ** 2,
    "wendland1": lambda x: (1 - x) ** 4 * (1 + 4 * x),
    "wendland2": lambda x: (1 - x) ** 6 * (1 + 6 * x + 35 / 3 * x * x),
}
TAPER = {"family": "wendland1", "range": 3000}
GIVEN = {"data": GLOBE, "model": {"fixed": TRUTH, "taper": TAPER}}


def tapered(field, shape=TAPERS["wendland1"], reach=3000):
    return Field(field.points, field.terms, field.values,
                 lambda h, p: matern(h, p) * shape(np.minimum(h / reach, 1)))


def grid_points(step):
    lon, lat = np.meshgrid(np.arange(0, 360, step), np.arange(-90, 91, step))
    return in_space(lon.ravel(), lat.ravel())


@pytest.mark.parametrize("taper, shape, engine, ranks", [
    ({"family": "askey"}, TAPERS["askey"], "auto", 1),
    ({"family": "askey", "shape": 7}, lambda x: (1 - x) ** 7, "dense", 2),
    ({"family": "wendland2"}, TAPERS["wendland2"], "sparse", 2),
    *(({}, TAPERS["wendland1"], "auto", ranks) for ranks in (1, 2, 3, 5)),
])
def test_a_tapered_grid_matches_the_textbook(work, taper, shape, engine, ranks):
    field = tapered(globe(work, 300)[0], shape)
    job = {"data": GLOBE, "model": {"fixed": TRUTH, "taper": {**taper, "range": 3000}}, "engine": engine,
           "fit": "reml", "predict": {"grid": {"step": 5}}}
    summary = work.run(job, ranks=ranks)
    assert summary["engine"] == ("dense" if engine == "dense" else "sparse")
    assert summary["fit"]["loglik"] == approx(field.loglik(TRUTH, reml=True), abs=1e-9)
    assert summary["fit"]["nonzero_share"] == approx(np.mean(cdist(field.points, field.points) < 3000))
    assert any("rougher" in text for text in summary["warnings"]) == (taper.get("family") == "askey")
    points = grid_points(5)
    means, variances = field.krige(TRUTH, points, np.ones((len(points), 1)))
    grid = xr.load_dataset(work.out / "prediction.nc")
    np.testing.assert_allclose(grid.z.values.ravel(), means, atol=1e-9)
    np.testing.assert_allclose(grid.z_sd.values.ravel(), np.sqrt(variances), atol=1e-9)


FITS = {
    "taper": {"data": GLOBE, "model": {"taper": TAPER}, "validate": "leave-one-out"},
    "moving support": {"data": GLOBE, "model": {"family": "wendland", "start": {"range": 900}}, "fit": "reml",
                       "mean": ["linear"], "validate": {"method": "k-fold", "folds": 3}},
    "great circle": {"data": GLOBE, "model": {"family": "spherical", "distance": "great-circle",
                                              "start": {"range": 5000}},
                     "train": {"sample": 400}, "validate": {"repeat": 3}},
    "anisotropy": {"data": PLANE, "model": {"anisotropy": True, "fixed": {"smoothness": 1, "angle": 20},
                                            "taper": {"neighbours": 80}}, "validate": "leave-one-out"},
}


@pytest.mark.parametrize("name", FITS)
def test_a_sparse_fit_is_the_dense_one_at_every_rank_count(work, name):
    globe(work, 500)
    plane(work, 300, stretch=np.diag([1.6, 1]))
    dense = work.run({**FITS[name], "engine": "dense"})
    for ranks in (1, 2, 3):
        sparse = work.run(FITS[name], ranks=ranks)
        assert sparse["engine"] == "sparse" and sparse["fit"]["converged"]
        assert sparse["fit"]["analyses"] <= (4 if "taper" not in FITS[name]["model"] else 1)
        assert sparse["fit"]["loglik"] == approx(dense["fit"]["loglik"], abs=1e-5)
        for key in ("parameters", "standard_errors"):
            assert sparse["fit"][key] == approx(dense["fit"][key], rel=2e-3)
        assert sparse["validate"]["crps"] == approx(dense["validate"]["crps"], rel=1e-4)


def test_a_badly_conditioned_fit_converges_to_the_dense_optimum(work):
    data = {"file": INPUT / "hgt500-144x73.nc", "select": {"time": "1958-01-01", "lat": {"from": 80}}}
    job = {"data": data, "model": {"family": "wendland", "fixed": {"smoothness": 2}, "start": {"range": 3000}}}
    dense = work.run({**job, "engine": "dense"})["fit"]
    for ranks in (1, 2):
        sparse = work.run(job, ranks=ranks)["fit"]
        assert sparse["converged"] and sparse["loglik"] == approx(dense["loglik"], abs=2e-3)


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_smooth_model_with_no_nugget_keeps_its_tiny_deviations(work, ranks):
    _, xy = plane(work)
    at = work.table("at.csv", x=np.r_[xy[:, 0], xy[:, 0] + 0.3, 1e4], y=np.r_[xy[:, 1], xy[:, 1], 0])
    fixed = {"variance": 1, "range": 150, "smoothness": 2, "nugget": 0}
    job = {"data": PLANE, "model": {"family": "wendland", "fixed": fixed}, "predict": {"points": at}}
    work.run({**job, "engine": "dense"})
    wanted = work.points()["z_sd"]
    work.run(job, ranks=ranks)
    assert work.points()["z_sd"] == approx(wanted, rel=1e-4, abs=1e-7)


def test_more_ranks_than_points_give_the_same_answer(work):
    job = {"data": work.table("two.csv", x=[0, 2], y=[0, 0], z=[1, 3]), "mean": [], "validate": "leave-one-out",
           "model": {"family": "spherical", "fixed": {"variance": 1, "range": 4, "nugget": 0}},
           "predict": {"points": work.table("at.csv", x=[1], y=[0])}}
    near, far = 1 - 1.5 / 4 + 0.5 / 64, 1 - 1.5 / 2 + 0.5 / 8
    for ranks in (1, 5):
        assert work.run(job, ranks=ranks)["validate"]["mae"] == approx((abs(1 - 3 * far) + 3 - far) / 2)
        assert work.points()["z_sd"] ** 2 == approx(1 - 2 * near**2 / (1 + far))


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("gap", [1e-12, 3e-7])
def test_a_zero_or_tiny_pivot_is_an_error(work, ranks, gap):
    field, xy = plane(work, 400)
    xy[7] = xy[200] + gap
    job = {"data": work.table("close.csv", x=xy[:, 0], y=xy[:, 1], z=field.values),
           "model": {"family": "wendland", "fixed": {"variance": 1, "range": 20, "nugget": 0}}}
    work.refuses(job, "not positive definite", "nugget", status=1, ranks=ranks)
    iterative = {**job, "engine": {"solver": "cg"}, "predict": {"grid": {"step": 20}}}
    work.refuses(iterative, "not positive definite", "nugget", status=1, ranks=ranks)


def test_neighbours_set_the_range_and_check_predicts_the_non_zeros(work):
    globe(work, 600)
    job = {"data": GLOBE, "model": {"fixed": TRUTH, "taper": {"neighbours": 25}}, "output": "first"}
    predicted = re.search(r"non-zeros: (\d+)", work.succeeds("check", work.job(job)))
    work.out = work.folder / "first"
    fit = work.run(job, ranks=2)["fit"]
    assert 600 * fit["nonzero_share"] == approx(25, abs=0.05)
    assert int(predicted[1]) == approx(600**2 * fit["nonzero_share"])
    assert work.run({"model": {"from": "first"}, "output": "first"})["fit"]["loglik"] == approx(fit["loglik"])


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_cost_of_a_taper_is_its_error_under_the_untapered_model(work, ranks):
    truth, *_ = globe(work)
    summary = work.run({**GIVEN, "predict": {"grid": {"step": 18}}}, "--set", "model.taper.cost=true", ranks=ranks)
    points, ones = grid_points(18), np.ones((220, 1))
    field = tapered(truth)
    weights, claimed = Field(field.points, field.terms, np.eye(150), field.covariance).krige(TRUTH, points, ones)
    cross = matern(cdist(truth.points, points), TRUTH)
    errors = TRUTH["variance"] + np.sum(weights * (truth.matrix(TRUTH) @ weights - 2 * cross), axis=0)
    assert summary["taper"]["mspe"] == approx(errors.mean())
    assert summary["taper"]["optimal_mspe"] == approx(truth.krige(TRUTH, points, ones)[1].mean())
    assert summary["taper"]["claimed_mspe"] == approx(claimed.mean())


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_conjugate_gradients_give_the_means_and_say_what_is_left_out(work, ranks):
    globe(work, 300)
    job = {**GIVEN, "test": {"third": 0}, "validate": "holdout", "predict": {"grid": {"step": 10}}}
    direct = work.run(job)
    wanted = xr.load_dataset(work.out / "prediction.nc")
    summary = work.run({**job, "engine": {"solver": "cg"}}, ranks=ranks)
    grid = xr.load_dataset(work.out / "prediction.nc")
    np.testing.assert_allclose(grid.z, wanted.z, atol=1e-8)
    assert "z_sd" not in grid and "loglik" not in summary["fit"] and "no deviations" in summary["warnings"][0]
    assert summary["validate"]["rmse"] == approx(direct["validate"]["rmse"])
    assert {summary["validate"][k] for k in ("crps", "log_score", "coverage95", "interval_score")} == {None}


def test_a_factor_that_would_not_fit_gives_way_to_conjugate_gradients(work):
    x, y, z = np.random.default_rng(1).random((3, 20000))
    job = {"data": work.table("many.csv", x=x, y=y, z=z), "predict": {"grid": {"step": 0.1}},
           "model": {"fixed": {**TRUTH, "range": 0.01}, "taper": {"neighbours": 40}}}
    little = {"SLURM_MEM_PER_NODE": "145"}
    assert "would not fit in memory" in work.run(job, env=little)["warnings"][0]
    work.refuses({**job, "engine": {"solver": "direct"}}, "GB a rank", env=little)
    work.refuses({**job, "validate": "leave-one-out"}, "GB a rank", "leave-one-out needs", env=little)


def test_entries_past_32_bits_are_refused(work):
    x, y, z = np.random.default_rng(1).random((3, 70000))
    job = {"data": work.table("many.csv", x=x, y=y, z=z), "model": {"taper": {"range": 2}}}
    work.fails("check", work.job(job), saying=["2^31", "32-bit", "2 times as many ranks"])


def test_petsc_options_pass_through_from_the_command_line_and_the_environment(work):
    loglik = tapered(globe(work, 300)[0]).loglik(TRUTH)
    said = work.succeeds("run", work.job(GIVEN), "-ksp_type", "cg", "-ksp_converged_reason", ranks=2,
                         env={"PETSC_OPTIONS": "-mat_mumps_icntl_7 0 -mat_mumps_icntl_3 6 -mat_mumps_icntl_4 2"})
    assert "Linear solve converged" in said and re.search(r"Ordering option effectively used\s*=\s*0", said)
    assert work.summary()["fit"]["loglik"] == approx(loglik)
    work.fails("run", "job.yaml", "-ksp_type", "nonsense", saying=["PETSc", "nonsense"], ranks=2)
    work.fails("run", "job.yaml", "-ksp_type", "cg", "-pc_type", "none", "-ksp_rtol", 0.1, saying=["residual"], status=1)
    assert "-ksp_typo" in work.run(GIVEN, "-ksp_typo", "cg")["warnings"][0]
    full = {"data": GLOBE, "model": {"fixed": TRUTH, "taper": {"range": 20000}}}
    assert "used ordering 2" in work.succeeds("run", work.job(full), "-mat_mumps_icntl_7", 4)


@pytest.mark.parametrize("ranks", [1, 2])
def test_too_little_workspace_is_retried_with_more(work, ranks):
    x, y, z = np.random.default_rng(1).random((3, 8000))
    job = {"data": work.table("many.csv", x=x, y=y, z=z),
           "model": {"fixed": {**TRUTH, "range": 0.01}, "taper": {"neighbours": 60}}}
    wanted = work.run(job)["fit"]["loglik"]
    assert "trying again" in work.succeeds("run", "job.yaml", "-mat_mumps_icntl_14", -70, ranks=ranks)
    assert work.summary()["fit"]["loglik"] == approx(wanted, abs=1e-7)


@pytest.mark.parametrize("keys, saying", [
    ({"engine": "sparse"}, ["compact support", "model.taper"]),
    ({"model": {"taper": {"family": "askey"}}}, ["model.taper", "`range`", "`neighbours`"]),
    ({"model": {"taper": {"neighbours": 150}}}, ["150 neighbours"]),
    ({"model": {"taper": {**TAPER, "shape": 2.5}}}, ["shape", "from 3"]),
    ({"model": {"distance": "great-circle", "taper": {"range": 30000}}}, ["half the globe"]),
    ({"model": {"taper": {**TAPER, "cost": True}}}, ["model.taper.cost", "`predict`"]),
    ({"model": {"taper": TAPER}, "engine": {"solver": "cg"}}, ["means only", "model.fixed"]),
    ({"engine": {"solver": "cg"}}, ["dense engine has no cg"]),
])
def test_what_the_sparse_engine_cannot_do_is_refused_by_name(work, keys, saying):
    globe(work)
    work.refuses({"data": GLOBE, **keys}, *saying)
