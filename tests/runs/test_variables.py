"""Cokriging, against the whole matrix in NumPy."""
import numpy as np
import pytest
import xarray as xr
from conftest import INPUT
from pytest import approx
from reference import matern, scores
from scipy import integrate, special
from scipy.spatial.distance import cdist

NAMES = "abc"
SHARED = {"variance.a": 4e6, "variance.b": 2e-4, "variance.c": 1, "nugget.a": 2e5, "nugget.b": 1e-5, "nugget.c": 0.1,
          "correlation.a.b": -0.6, "correlation.a.c": 0.3, "correlation.b.c": 0.2}
MATERN = {**SHARED, "range": 15, "smoothness.a": 0.5, "smoothness.b": 1.4, "smoothness.c": 1}


def amplitude(p, a, b, tail=""):
    return np.sqrt(p[f"variance.{a}{tail}"] * p[f"variance.{b}{tail}"]) * (1 if a == b else p[f"correlation.{a}.{b}{tail}"])


def multi_matern(h, a, b, p):
    c = lambda v: special.gamma(v) / special.gamma(v + 1)
    va, vb = p[f"smoothness.{a}"], p[f"smoothness.{b}"]
    v = p.get(f"smoothness.{a}.{b}", (va + vb) / 2)
    return matern(h, {"variance": amplitude(p, a, b) * c(v) / np.sqrt(c(va) * c(vb)), "range": p["range"], "smoothness": v})


def multi_exponential(h, a, b, p):
    ra, rb = p[f"range.{a}"], p[f"range.{b}"]
    r = p.get(f"range.{a}.{b}", (2 / (ra**-2 + rb**-2)) ** 0.5)
    return amplitude(p, a, b) * r / np.sqrt(ra * rb) * np.exp(-h / r)


def coregional(h, a, b, p):
    return amplitude(p, a, b) * np.exp(-h / p["range"]) + amplitude(p, a, b, ".2") * np.exp(-((h / p["range.2"]) ** 2))


def tapered(h, a, b, p):
    def mixture(x, a, b):
        g = lambda s, name: {"a": s, "b": 0.4, "c": 0.7}[name]
        inside = lambda s: s**2 * (1 - x / s) ** 2 * min(g(s, a), g(s, b))
        return integrate.quad(inside, x, 1, points=[k for k in (0.4, 0.7) if k > x] or None)[0] if x < 1 else 0

    return multi_matern(h, a, b, p) * np.vectorize(mixture, otypes=[float])(h / 30, a, b) / np.sqrt(mixture(0, a, a) * mixture(0, b, b))


class Joint:
    """Writes a simulated table, in which each variable has gaps of its own."""

    def __init__(self, work, covariance, p, names=NAMES, n=30):
        random = np.random.default_rng(n)
        sites, seen = random.uniform(0, 100, (n, 2)), random.random((len(names), n)) < 0.8
        self.covariance, self.names = covariance, names
        self.kinds, rows = np.nonzero(seen)
        self.points = sites[rows]
        self.terms = np.eye(len(names))[self.kinds]
        self.values = np.linalg.cholesky(self.matrix(p)) @ random.standard_normal(len(rows))
        cells = np.full(seen.shape, np.nan)
        cells[seen] = self.values
        self.data = {"file": work.table("joint.csv", x=sites[:, 0], y=sites[:, 1], **dict(zip(names, cells))), "value": list(names)}

    def cross(self, p, points, kinds):
        h = cdist(self.points, points)
        for i, j in np.ndindex(len(self.names), len(self.names)):
            block = np.ix_(self.kinds == i, kinds == j)
            h[block] = self.covariance(h[block], *sorted([self.names[i], self.names[j]]), p)
        return h

    def matrix(self, p):
        return self.cross(p, self.points, self.kinds) + np.diag([p[f"nugget.{self.names[i]}"] for i in self.kinds])

    def precisions(self, p):
        inverse = np.linalg.inv(self.matrix(p))
        spread = np.linalg.inv(self.terms.T @ inverse @ self.terms)
        return inverse, spread, inverse - inverse @ self.terms @ spread @ self.terms.T @ inverse

    def loglik(self, p):
        inverse, _, projected = self.precisions(p)
        return (np.linalg.slogdet(inverse / 2 / np.pi)[1] - self.values @ projected @ self.values) / 2

    def krige(self, p, points, kind):
        inverse, spread, _ = self.precisions(p)
        k = self.cross(p, points, np.full(len(points), kind))
        gap = np.eye(len(self.names))[:, [kind]] - self.terms.T @ inverse @ k
        sill = self.covariance(np.zeros(1), self.names[kind], self.names[kind], p)
        weights = inverse @ (k + self.terms @ spread @ gap)
        return self.values @ weights, np.sqrt(sill - np.sum(k * (inverse @ k), 0) + np.sum(gap * (spread @ gap), 0))


SECOND = {f"{name}.2": -value if name[0] == "c" else value / 2 for name, value in SHARED.items() if name[0] != "n"}
TAPER = {"family": "askey", "range": 30, "alpha": [0.4, 0.7]}


@pytest.mark.parametrize("covariance, model, engine, ranks", [
    (multi_matern, {"fixed": MATERN}, "dense", 3),
    (multi_matern, {"fixed": {**MATERN, "smoothness.a.b": 1.2, "smoothness.a.c": 0.9, "smoothness.b.c": 1.4}},
     {"name": "vecchia", "neighbours": 200}, 2),
    (multi_exponential, {"family": "multi-exponential", "fixed": {**SHARED, "range.a": 9, "range.b": 30, "range.c": 20}}, "dense", 1),
    (coregional, {"structures": [{"family": "exponential"}, {"family": "gaussian"}],
                  "fixed": {**SHARED, **SECOND, "range": 10, "range.2": 40}}, "dense", 2),
    (tapered, {"fixed": {**MATERN, "smoothness.b": 0.4, "smoothness.c": 0.3}, "taper": TAPER}, "auto", 3),
])
def test_cokriging_matches_the_whole_matrix_and_its_saved_model(work, covariance, model, engine, ranks):
    p = model["fixed"]
    joint = Joint(work, covariance, p)
    predict = {"grid": {"x": [0, 90], "y": [10, 55], "step": 45}, "points": work.table("at.csv", x=[45], y=[55])}
    summary = work.run({"data": joint.data, "model": model, "engine": engine, "validate": {}, "predict": predict}, ranks=ranks)
    assert summary["fit"]["loglik"] == approx(joint.loglik(p), rel=1e-9)
    grid, projected = xr.load_dataset(work.out / "prediction.nc"), joint.precisions(p)[2]
    errors, variances = projected @ joint.values / np.diag(projected), 1 / np.diag(projected)
    for kind, name in enumerate(NAMES):
        means, deviations = joint.krige(p, np.array([[x, y] for y in (10, 55) for x in (0, 45, 90)]), kind)
        assert (grid[name].values.ravel(), grid[f"{name}_sd"].values.ravel()) == (approx(means), approx(deviations))
        assert (work.points()[name], work.points()[f"{name}_sd"]) == (approx(means[4]), approx(deviations[4]))
        own = joint.kinds == kind
        assert summary["validate"]["by_variable"][name]["crps"] == approx(scores(errors[own], variances[own])["crps"])
    work.run({"model": {"from": "out"}, "predict": predict, "output": "out"})
    xr.testing.assert_allclose(xr.load_dataset(work.out / "prediction.nc"), grid, rtol=1e-7, atol=0)


@pytest.mark.parametrize("engine, ranks", [("dense", 2), ({"name": "vecchia", "neighbours": 200}, 3)])
def test_a_fit_from_no_start_reaches_an_optimum_whatever_the_scales(work, engine, ranks):
    joint = Joint(work, multi_matern, MATERN, "ab", 110)
    fit = work.run({"data": joint.data, "engine": engine, "model": {"fixed": {"smoothness.a": 0.5}}}, ranks=ranks)["fit"]
    p = {name: value for name, value in fit["parameters"].items() if name != "smoothness.a.b"}
    assert fit["converged"] and fit["loglik"] == approx(joint.loglik(p))
    for name in p.keys() - {"smoothness.a"}:
        assert all(joint.loglik({**p, name: p[name] * factor}) < fit["loglik"] + 1e-5 for factor in (0.98, 1.02))
    assert p["correlation.a.b"] == approx(-0.6, abs=3 * fit["standard_errors"]["correlation.a.b"])


def test_the_sparse_engine_fits_as_the_dense_one(work):
    joint = Joint(work, multi_matern, MATERN, n=90)
    job = {"data": joint.data, "model": {"family": "multi-exponential", "taper": {"range": 60, "alpha": [0.5, 1]}}, "fit": "reml"}
    dense, sparse = (work.run({**job, "engine": engine}, ranks=2)["fit"] for engine in ("dense", "sparse"))
    assert sparse["converged"] and sparse["loglik"] == approx(dense["loglik"], abs=1e-3)


def test_a_rule_holds_out_one_variable_of_a_netcdf_file(work):
    joint = Joint(work, multi_matern, MATERN, "ab")
    table = np.genfromtxt(work.folder / "joint.csv", delimiter=",", names=True)
    xr.Dataset({name: ("site", table[name]) for name in "xyab"}).set_coords(["x", "y"]).to_netcdf(work.folder / "joint.nc")
    p = {name: value for name, value in MATERN.items() if not name.endswith(".c")}
    summary = work.run({"data": {**joint.data, "file": "joint.nc"}, "model": {"fixed": p}, "validate": {},
                        "test": {"variable": "a", "x": {"to": 40}}}, ranks=2)
    out = (joint.kinds == 0) & (joint.points[:, 0] <= 40)
    projected = joint.precisions(p)[2]
    errors = np.linalg.solve(projected[np.ix_(out, out)], (projected @ joint.values)[out])
    assert summary["validate"]["rmse"] == approx(np.sqrt(np.mean(errors**2)))


@pytest.mark.parametrize("keys, saying", [
    ({"model": "matern"}, ["several variables", "multi-matern"]),
    ({"data": {"file": "joint.csv", "value": "a"}, "model": "multi-matern"}, ["data.value"]),
    ({"data": {"file": "joint.csv", "value": ["a", "d"]}}, ["'d'"]),
    ({"model": {"fixed": {"correlation.a.b": 0.9, "correlation.a.c": 0.9, "correlation.b.c": -0.5}}}, ["at least 0.62", "semi-definite"]),
    ({"model": {"fixed": {"smoothness.a": 1, "smoothness.b": 2, "smoothness.a.b": 1.2}}}, ["smoothness.a.b", "at least 1.5"]),
    ({"model": {"taper": {"range": 9, "alpha": 0.5}}}, ["alpha", "there are 2"]),
    ({"model": "coregional"}, ["structures"]),
    ({"fit": "wls"}, ["wls", "several"]),
    ({"simulate": {}}, ["simulate", "several"]),
])
def test_what_cannot_serve_several_variables_is_refused(work, keys, saying):
    work.refuses({"data": Joint(work, multi_matern, MATERN).data, **keys}, *saying)
