"""Cokriging, against the whole matrix in NumPy."""
import numpy as np
import pytest
import xarray as xr
from conftest import scores_of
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


def angles(a, b):
    vectors = lambda lon, lat: np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return 2 * np.arcsin(cdist(vectors(*np.radians(a).T), vectors(*np.radians(b).T)) / 2)


def multi_polynomial(t, a, b, p):
    b2 = -amplitude(p, a, b, ".3")
    gamma = amplitude(p, a, b) * t ** p["shape"] + (amplitude(p, a, b, ".2") - np.pi * b2) * t + b2 * t**2
    return 50 * (a == b) * p[f"variance.{a}"] - gamma


def sphere_exponential(t, a, b, p):
    rate = p[f"rate.{a}"] if a == b else p[f"correlation.{a}.{b}"] * np.sqrt(p[f"rate.{a}"] * p[f"rate.{b}"])
    gamma = np.sqrt(p[f"variance.{a}"] * p[f"variance.{b}"]) * np.exp(np.pi * rate / 2) * (1 - np.exp(-rate * t))
    return 500 * (a == b) * p[f"variance.{a}"] - gamma


class Joint:
    """Writes a simulated table, in which each variable has gaps of its own."""

    def __init__(self, work, covariance, p, names=NAMES, n=30, axes="xy"):
        random = np.random.default_rng(n)
        sites, seen = random.uniform(0, 100, (n, 2)) * ((1, 1) if axes == "xy" else (3.6, 0.9)), random.random((len(names), n)) < 0.8
        self.covariance, self.names, self.apart = covariance, names, cdist if axes == "xy" else angles
        self.kinds, rows = np.nonzero(seen)
        self.points = sites[rows]
        self.terms = np.eye(len(names))[self.kinds]
        self.values = np.linalg.cholesky(self.matrix(p)) @ random.standard_normal(len(rows))
        cells = np.full(seen.shape, np.nan)
        cells[seen] = self.values
        self.data = {"file": work.table("joint.csv", **dict(zip([*axes, *names], [*sites.T, *cells]))), "value": list(names)}

    def cross(self, p, points, kinds):
        h = self.apart(self.points, points)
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

    def krige(self, p, points, kind, other):
        """The means of one variable, and the covariances of its errors with another's."""
        inverse, spread, _ = self.precisions(p)
        k = [self.cross(p, points, np.full(len(points), v)) for v in (kind, other)]
        gaps = [np.eye(len(self.names))[:, [v]] - self.terms.T @ inverse @ own for v, own in zip((kind, other), k)]
        sill = self.covariance(np.zeros(1), self.names[kind], self.names[other], p)
        weights = inverse @ (k[0] + self.terms @ spread @ gaps[0])
        return self.values @ weights, sill - np.sum(k[0] * (inverse @ k[1]), 0) + np.sum(gaps[0] * (spread @ gaps[1]), 0)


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
    cells = np.array([[x, y] for y in (10, 55) for x in (0, 45, 90)])
    for kind, name in enumerate(NAMES):
        means, deviations = joint.krige(p, cells, kind, kind)[0], np.sqrt(joint.krige(p, cells, kind, kind)[1])
        for other in range(kind):
            assert grid[f"{NAMES[other]}_{name}_cov"].values.ravel() == approx(joint.krige(p, cells, other, kind)[1], rel=1e-5)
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
    joint = Joint(work, multi_matern, MATERN, "ab", 90)
    job = {"data": joint.data, "model": {"family": "multi-exponential", "taper": {"range": 60, "alpha": 0.5}}, "fit": "reml"}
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
    ({"data": {"file": "joint.csv", "value": ["a", "A"]}}, ["twice"]),
    ({"test": {"variable": "a"}}, ["'a' has no training rows", "mean: []"]),
    ({"model": "coregional"}, ["structures"]),
    ({"predict": {"truth": "a"}}, ["predict.truth", "several"]),
    ({"model": "multi-polynomial"}, ["euclidean", "longitudes"]),
])
def test_what_cannot_serve_several_variables_is_refused(work, keys, saying):
    work.refuses({"data": Joint(work, multi_matern, MATERN).data, **keys}, *saying)


def of_two(p):
    return {name: value for name, value in p.items() if "c" not in name.split(".")}


THIRD = {name.replace(".2", ".3"): value / 3 for name, value in SECOND.items()}


@pytest.mark.parametrize("covariance, family, p", [
    (multi_polynomial, "multi-polynomial", of_two({**SHARED, **SECOND, **THIRD, "shape": 0.6})),
    (sphere_exponential, "multi-sphere-exponential", of_two({**SHARED, "rate.a": 1, "rate.b": 2})),
])
def test_variograms_of_two_variables_match_the_whole_matrix_and_fit_by_both_methods(work, covariance, family, p):
    joint = Joint(work, covariance, p, "ab", 150, ("lon", "lat"))
    at = np.array([[10.0, 20], [200, -30]])
    job = {"data": joint.data, "model": {"family": family, "fixed": p}, "predict": {"points": work.table("at.csv", lon=at[:, 0], lat=at[:, 1])}}
    truth = work.run(job, ranks=3)["fit"]["loglik"]
    work.run({"model": {"from": "out"}, "predict": job["predict"]})
    assert (work.points()["b"], work.points()["b_sd"] ** 2) == tuple(map(approx, joint.krige(p, at, 1, 1)))
    assert work.points()["a_b_cov"] == approx(joint.krige(p, at, 0, 1)[1], rel=1e-5)
    assert truth < work.run({**job, "model": family}, ranks=2)["fit"]["loglik"] < truth + 15
    at_truth = work.run({**job, "fit": "wls"})["fit"]["criterion"]
    assert work.run({**job, "model": family, "fit": "wls"}, ranks=2)["fit"]["criterion"] < at_truth


def test_the_cross_variogram_is_the_mean_product_of_differences(work):
    joint = Joint(work, multi_matern, of_two(MATERN), "ab", 60)
    work.run({"data": joint.data, "explore": {"bins": 1, "max_distance": 40}}, ranks=2)
    table = np.genfromtxt(work.folder / "joint.csv", delimiter=",", names=True)
    h = cdist(*[np.c_[table["x"], table["y"]]] * 2)
    gaps = {name: np.subtract.outer(table[name], table[name])[(h > 0) & (h <= 40)] for name in "ab"}
    read = lambda name: np.genfromtxt(work.out / name, delimiter=",", names=True, dtype=None, encoding=None)
    cross, direct = read("cross_variogram.csv"), read("variogram.csv")
    assert cross[cross["kind"] == "cross"]["semivariance"] == approx(np.nanmean(gaps["a"] * gaps["b"]) / 2)
    assert direct[direct["direction"] == "all"]["matheron"] == approx([np.nanmean(gaps[name] ** 2) / 2 for name in "ab"])


@pytest.mark.parametrize("shared", [True, False])
def test_least_squares_find_the_correlation_of_many_draws(work, shared):
    p, xy = of_two({**MATERN, "range": 8}), np.random.default_rng(1).uniform(0, 100, (120, 2))
    work.run({"data": {"value": ["a", "b"]}, "model": {"fixed": p}, "simulate": {"noise": True},
              "predict": {"points": work.table("at.csv", x=xy[:, 0], y=xy[:, 1]), "times": {"from": 1, "to": 500}}})
    draws = np.genfromtxt(work.out / "simulation.csv", delimiter=",", names=True)
    odd = draws["x"] * 1e6 % 2 < 1
    work.table("draws.csv", x=draws["x"], y=draws["y"], time=draws["time"],
               a=np.where(odd | shared, draws["a_1"], np.nan), b=np.where(~odd | shared, draws["b_1"], np.nan))
    fixed = {name: p[name] for name in ("smoothness.a", "smoothness.b")}
    fit = work.run({"data": {"file": "draws.csv", "time": "time", "value": ["a", "b"]}, "model": {"fixed": fixed}, "mean": [], "fit": "wls"}, ranks=2)["fit"]
    for name in ("correlation.a.b", "range", "variance.b"):
        assert fit["parameters"][name] == approx(p[name], rel=0.15)


def test_conditional_draws_scatter_as_the_cokriging_errors(work):
    joint = Joint(work, multi_matern, of_two(MATERN), "ab")
    work.run({"data": joint.data, "model": {"fixed": of_two(MATERN)}, "simulate": {"count": 4000, "conditional": True},
              "predict": {"grid": {"x": [0, 50], "y": [0, 50], "step": 50}}})
    draws, grid = (xr.load_dataset(work.out / name) for name in ("simulation.nc", "prediction.nc"))
    a, b = ((draws[name] - grid[name]) / grid[f"{name}_sd"] for name in "ab")
    assert np.r_[(a * a).mean("draw"), (b * b).mean("draw")] == approx(1, abs=0.1)
    assert (a * b).mean("draw").values == approx((grid.a_b_cov / grid.a_sd / grid.b_sd).values, abs=0.07)


@pytest.mark.parametrize("latitudes, ranks", [(np.arange(-90, 91, 30), 3), (np.array([-70, -20, 10, 60]), 2), (np.array([-60, -20, 20, 60]), 1)])
def test_rings_cokrige_as_the_dense_engine(work, latitudes, ranks):
    lon, lat = (axis.ravel() for axis in np.meshgrid(np.arange(0, 360, 36), latitudes))
    keep, random = (abs(lat) < 90) | (lon == 0), np.random.default_rng(0)
    a, b = np.sin(np.radians(lon + lat)) + 0.3 * random.standard_normal((2, len(lon)))
    b[13:16] = np.nan
    job = {"data": {"file": work.table("grid.csv", lon=lon[keep], lat=lat[keep], a=a[keep], b=50 * b[keep]), "value": ["a", "b"]},
           "model": {"fixed": {"smoothness.a": 1, "smoothness.b": 1.5, "range": 5000}}, "validate": {}, "predict": {"grid": {"step": 18}}}
    dense, wanted = work.run({**job, "engine": "dense"}), xr.load_dataset(work.out / "prediction.nc")
    rings = work.run(job, ranks=ranks)
    assert rings["engine"] == "rings" and rings["fit"]["loglik"] == approx(dense["fit"]["loglik"], abs=1e-6)
    assert scores_of(rings) == approx(scores_of(dense), rel=1e-4)
    xr.testing.assert_allclose(xr.load_dataset(work.out / "prediction.nc"), wanted, rtol=1e-3, atol=1e-5)


def test_unrelated_variables_are_forecast_as_if_alone_with_their_own_removals(work):
    random, day, site = np.random.default_rng(2), np.repeat(np.arange(0, 400, 10), 4), np.tile(np.arange(4), 40)
    values = {name: scale * (site + np.sin(day / 58) + random.standard_normal(160)) for name, scale in zip("ab", (1, -30))}
    data = {"file": work.table("days.csv", x=site * 3, y=site % 2, day=day, **values), "time": "day"}
    job = {"remove": {"seasonal": 1, "site_means": True}, "test": {"day": {"from": 370}}, "forecast": {"lags": 2}}
    shared = {"range": 5, "time_range": 20, "time_shape": 0.5, "interaction": 0.5}
    alone = work.run({**job, "data": {**data, "value": "b"}, "model": {"family": "gneiting", "fixed": {**shared, "variance": 900, "nugget": 50}}})
    read = lambda: np.genfromtxt(work.out / "forecast.csv", delimiter=",", names=True)
    wanted = read()
    fixed = {**shared, "variance.a": 1, "variance.b": 900, "nugget.a": 0.1, "nugget.b": 50, "correlation.a.b": 0}
    both = work.run({**job, "data": {**data, "value": ["a", "b"]}, "model": {"structures": [{"family": "gneiting"}], "fixed": fixed}}, ranks=2)
    assert both["forecast"]["by_variable"]["b"]["crps"] == approx(alone["forecast"]["crps"])
    work.run({"model": {"from": "out"}, "data": {**data, "value": ["a", "b"]}, "test": job["test"], "forecast": job["forecast"]})
    assert (read()["b"], read()["b_sd"]) == (approx(wanted["b"]), approx(wanted["b_sd"]))


@pytest.mark.parametrize("fixed", [{"correlation.b.c": 0.95, "correlation.a.c": -0.5}, {"range.a.b": 5}])
def test_a_fit_beside_fixed_pairs_does_not_depend_on_the_order_of_the_variables(work, fixed):
    names = "abc" if len(fixed) > 1 else "ab"
    data = Joint(work, multi_matern, MATERN, names, 60).data
    turned = {".".join([name.split(".")[0], *name.split(".")[:0:-1]]): value for name, value in fixed.items()}
    first, second = (work.run({"data": {**data, "value": list(order)}, "model": {"family": "multi-exponential", "fixed": given}})["fit"]
                     for order, given in ((names, fixed), (names[::-1], turned)))
    assert first["converged"] and first["loglik"] == approx(second["loglik"], abs=0.01)
