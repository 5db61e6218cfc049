"""Estimates, held against a derivative-free search of the reference likelihood."""
import numpy as np
import pytest
from conftest import INPUT
from pytest import approx
from reference import GLOBE, PLANE, TRUTH, Field, globe, matern, plane
from scipy import optimize


def check_optimum(fit, loglik, free):
    """The reported likelihood is right, and Nelder-Mead finds no better point near it."""
    found = fit["parameters"]
    assert fit["converged"]
    assert fit["loglik"] == approx(loglik(found), abs=1e-7)
    search = optimize.minimize(
        lambda z: -loglik({**found, **{name: found[name] * np.exp(s) for name, s in zip(free, z)}}),
        np.zeros(len(free)), method="Nelder-Mead",
        options={"maxfev": 80, "initial_simplex": 0.03 * np.eye(len(free) + 1, len(free), -1)})
    assert -search.fun < fit["loglik"] + 1e-5


@pytest.mark.parametrize("method, fixed", [("ml", {}), ("reml", {}), ("ml", {"nugget": 0.3}),
                                           ("reml", {"variance": 3, "smoothness": 1.5})])
def test_a_matern_fit_reaches_the_optimum(work, method, fixed):
    field, *_ = globe(work)
    fit = work.run({"data": GLOBE, "model": {"fixed": fixed}, "fit": method})["fit"]
    free = [name for name in TRUTH if name not in fixed]
    check_optimum(fit, lambda p: field.loglik(p, method == "reml"), free)
    assert fit["aic"] == approx(-2 * fit["loglik"] + 2 * (len(free) + 1))


def test_a_fit_with_a_pilot_is_the_same_at_every_rank_count_and_from_far_starts(work):
    field, *_ = globe(work, 700)
    first = work.run({"data": GLOBE})["fit"]
    assert first["factorizations"] <= 8
    found = first["parameters"]
    assert first["loglik"] == approx(field.loglik(found), abs=1e-7)
    for name in found:
        for factor in (0.995, 1.005):
            assert field.loglik({**found, name: found[name] * factor}) < first["loglik"]
    for ranks in (2, 3):
        again = work.run({"data": GLOBE}, ranks=ranks)["fit"]
        assert again["parameters"] == approx(first["parameters"], rel=1e-6)
        assert again["standard_errors"] == approx(first["standard_errors"], rel=1e-5)
    start = {"variance": 1e4, "range": 1e5, "smoothness": 0.2, "nugget": 1e-3}
    far = work.run({"data": GLOBE, "model": {"start": start}})["fit"]
    assert far["loglik"] == approx(first["loglik"], abs=1e-4)


@pytest.mark.parametrize("fixed", [{}, {"nugget": 0.2}])
def test_standard_errors_are_those_of_the_average_information(work, fixed):
    field, *_ = globe(work, 200)
    fit = work.run({"data": GLOBE, "model": {"fixed": fixed}})["fit"]
    p, free = fit["parameters"], list(fit["standard_errors"])
    inverse = np.linalg.inv(field.matrix(p))
    weighted = inverse @ field.terms
    projection = inverse - weighted @ weighted.T / (field.terms.T @ weighted)
    slopes = [(field.matrix({**p, k: p[k] * 1.00001}) - field.matrix({**p, k: p[k] * 0.99999})) / (2e-5 * p[k])
              for k in free]
    v = np.array([slope @ projection @ field.values for slope in slopes])
    wanted = np.sqrt(np.diag(np.linalg.inv(v @ projection @ v.T / 2)))
    assert list(fit["standard_errors"].values()) == approx(wanted, rel=2e-3)


SHAPES = {
    "exponential": (lambda x, p: np.exp(-x), {}),
    "gaussian": (lambda x, p: np.exp(-x * x), {}),
    "powered-exponential": (lambda x, p: np.exp(-x ** p["shape"]), {"shape": 1.2}),
    "cauchy": (lambda x, p: (1 + x) ** -p["decay"], {"decay": 1.0}),
    "spherical": (lambda x, p: np.where(x < 1, 1 - 1.5 * x + 0.5 * x**3, 0), {}),
    "wendland": (lambda x, p: np.maximum(1 - x, 0) ** 4 * (1 + 4 * x), {}),
    "hole-effect": (lambda x, p: np.sinc(x / np.pi), {}),
}


@pytest.mark.parametrize("family", SHAPES)
def test_each_family_is_fitted_with_no_start(work, family):
    shape, more = SHAPES[family]
    truth = {"variance": 4, "range": 30 if family in ("spherical", "wendland") else 8, "nugget": 0.5, **more}
    field, _ = plane(work, 200, truth, lambda h, p: p["variance"] * shape(h / p["range"], p))
    fit = work.run({"data": PLANE, "model": family})["fit"]
    assert fit["loglik"] >= field.loglik(truth)
    check_optimum(fit, field.loglik, [k for k in truth if fit["standard_errors"][k]])


def test_sine_power_is_the_same_with_either_distance_of_the_sphere(work):
    globe(work)
    fits = [work.run({"data": GLOBE, "model": {"family": "sine-power", "distance": distance}})["fit"]
            for distance in ("chordal", "great-circle")]
    assert fits[0]["converged"]
    assert fits[0]["loglik"] == approx(fits[1]["loglik"], abs=1e-6)


def test_nested_structures_are_fitted_and_numbered(work):
    def nested(h, p):
        return p["variance"] * np.exp(-((h / p["range"]) ** 2)) + p["variance.2"] * np.exp(-h / p["range.2"])

    truth = {"variance": 2, "range": 6, "variance.2": 6, "range.2": 40, "nugget": 0.1}
    field, _ = plane(work, 250, truth, nested)
    model = {"family": "gaussian", "plus": [{"family": "exponential"}], "fixed": {"nugget": 0.1}}
    fit = work.run({"data": PLANE, "model": model}, ranks=2)["fit"]
    assert fit["loglik"] >= field.loglik(truth)
    check_optimum(fit, field.loglik, ["variance", "range", "variance.2", "range.2"])


def stretch(p):
    angle = np.radians(p["angle"])
    return np.array([[np.sin(angle), np.cos(angle) / p["ratio"]], [np.cos(angle), -np.sin(angle) / p["ratio"]]])


def test_anisotropy_is_found(work):
    truth = {**TRUTH, "range": 20, "smoothness": 1.5, "ratio": 0.3, "angle": 160}
    field, xy = plane(work, 200, truth, stretch=stretch(truth))
    fit = work.run({"data": PLANE, "model": {"anisotropy": True, "fixed": {"smoothness": 1.5}}})["fit"]
    assert fit["parameters"]["angle"] == approx(160, abs=10)
    check_optimum(fit, lambda p: Field(xy @ stretch(p), field.terms, field.values, matern).loglik(p),
                  list(fit["standard_errors"]))


def test_a_fit_stays_inside_a_bound_that_joins_two_parameters(work):
    plane(work, 150)
    model = {"family": "wendland", "start": {"smoothness": 0.5, "shape": 2}}
    free = work.run({"data": PLANE, "model": model})["fit"]
    assert free["converged"]
    assert free["parameters"]["shape"] >= 1.5 + free["parameters"]["smoothness"]
    tied = work.run({"data": PLANE, "model": {**model, "start": {"smoothness": 0.5}}})["fit"]
    assert tied["parameters"]["shape"] == approx(2 + tied["parameters"]["smoothness"])
    assert tied["converged"] and tied["loglik"] <= free["loglik"] + 1e-5


def test_an_estimate_on_its_bound_is_written_with_a_warning(work):
    globe(work)
    summary = work.run({"data": GLOBE, "model": {"distance": "great-circle"}})
    assert summary["fit"]["parameters"]["smoothness"] == approx(0.5, abs=1e-12)
    assert summary["fit"]["standard_errors"]["smoothness"] is None
    assert any("smoothness" in text and "bound" in text for text in summary["warnings"])


def test_a_fit_that_does_not_converge_is_written_with_a_warning(work):
    globe(work, 700)
    summary = work.run({"data": GLOBE, "fit": {"max_iterations": 1}})
    assert summary["fit"]["converged"] is False
    assert "did not converge" in summary["warnings"][0]


@pytest.mark.parametrize("factor", [1e12, 1e-12])
def test_units_and_origin_do_not_change_a_fit(work, factor):
    field, xy = plane(work)
    job = {"data": PLANE, "mean": ["linear"]}
    plain = work.run(job)["fit"]
    work.table("plane.csv", x=xy[:, 0] + 500000, y=xy[:, 1] + 5000000, z=field.values * factor)
    moved = work.run(job)["fit"]
    assert moved["loglik"] == approx(plain["loglik"] - 120 * np.log(factor), abs=1e-6)
    assert moved["coefficients"]["y"] / factor == approx(plain["coefficients"]["y"], rel=1e-5)
    for name, power in {"variance": 2, "range": 0, "smoothness": 0, "nugget": 2}.items():
        assert moved["parameters"][name] / factor**power == approx(plain["parameters"][name], rel=1e-5)


def test_no_fit_factors_nothing_and_takes_starts_as_values(work):
    globe(work)
    summary = work.run({"data": GLOBE, "model": {"start": TRUTH}, "fit": "none"})
    assert summary["fit"]["parameters"] == TRUTH
    assert "loglik" not in summary["fit"] and summary["seconds"]["factor"] == 0
    work.refuses({"data": GLOBE, "model": {"fixed": {"range": 5}}, "fit": "none"}, "variance, smoothness, nugget")


@pytest.mark.parametrize("family", ["matern", "gaussian"])
def test_exact_smooth_data_end_on_the_least_nugget_at_every_rank_count(work, family):
    x, y = np.random.default_rng(1).random((2, 200))
    job = {"data": work.table("smooth.csv", x=x, y=y, z=np.sin(5 * x) + np.cos(4 * y)), "model": family}
    runs = [work.run(job, ranks=ranks) for ranks in (1, 2, 3)]
    for summary in runs:
        assert summary["fit"]["loglik"] == approx(runs[0]["fit"]["loglik"], abs=0.01)
        assert any("nugget" in text and "bound" in text for text in summary["warnings"])


def test_a_start_in_the_wrong_unit_is_given_up(work):
    globe(work)
    best = work.run({"data": GLOBE})["fit"]["loglik"]
    assert work.run({"data": GLOBE, "model": {"start": {"range": 0.2}}})["fit"]["loglik"] == approx(best)


def test_a_shape_close_to_2_converges(work):
    job = INPUT / "height.yaml"
    work.succeeds("run", job, "--set=train.sample=450", "--set=model=sine-power", "--set=predict=", "--set=output=out")
    fit = work.summary()["fit"]
    assert fit["converged"] and fit["iterations"] < 10 and fit["parameters"]["shape"] > 1.9


def test_a_higher_optimum_beyond_the_pilots_blocks_is_found(work):
    job = {"data": {"file": INPUT / "usprecip-1948-04.csv", "value": "anomaly", "select": {"sample": 700}},
           "seed": 3, "model": "spherical", "engine": "dense"}
    near, far = (work.run(job, f"--set=model.start.range={start}")["fit"]["loglik"] for start in (500, 1100))
    assert near < far - 1
    assert work.run(job)["fit"]["loglik"] == approx(far, abs=1e-3)
