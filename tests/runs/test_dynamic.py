"""Dynamic regressions against their covariance matrices, and against a Metropolis run."""
import numpy as np
import pytest
import xarray as xr
from dynamic import HYPERS, FirstModel, ar1, condition, draw, lattice, metropolis, natural, on_graph, on_mesh
from pytest import approx
from scipy.special import k1
from scipy.stats import chi2, multivariate_normal, norm

FIXED = {"nugget": 0.3, "variance": 1.2, "correlation": 0.6, "phi": 8}


class Panel:
    """Regions on a lattice, with a driver that starts two steps early and ends three late."""

    def __init__(self, work, rows=2, columns=3, times=9, gaps=0.15, seed=1):
        rng = np.random.default_rng(seed)
        self.places, pairs, self.laplacian = lattice(rows, columns)
        self.m, self.times, self.driver = rows * columns, times, rng.normal(size=times + 5)
        self.site, self.step = np.tile(np.arange(self.m), times + 3), np.repeat(np.arange(times + 3), self.m)
        self.x = np.column_stack([np.ones(len(self.site)), self.driver[self.step + 2], self.driver[self.step + 1]])
        self.y = (self.x @ [5, 0.8, -0.5] + draw(rng, times + 3, 0.6, on_graph(self.laplacian, 1.2, 8)).ravel()
                  + np.sqrt(0.3) * rng.normal(size=len(self.site)))
        self.seen = (self.step < times) & ((rng.random(len(self.site)) >= gaps) | (self.step % (times - 1) == 0))
        if gaps:
            self.seen &= self.step != 4
        month = np.datetime64("2001-03") + np.arange(-2, times + 3)
        s = self.seen
        work.table("y.csv", site=self.site[s], x=self.places[self.site[s], 0], y=self.places[self.site[s], 1],
                   date=month[self.step[s] + 2], value=self.y[s])
        work.table("pairs.csv", a=pairs[:, 0], b=pairs[:, 1])
        work.table("z.csv", date=[f"{m}-15" for m in month], z=self.driver)

    @staticmethod
    def job(coefficient="constant", lags=(0, 1), **dynamic):
        covariate = {"file": "z.csv", "value": "z", "lags": lags, "coefficient": coefficient}
        return {"data": {"file": "y.csv", "site": "site", "time": "date", "value": "value"},
                "dynamic": {"graph": "pairs.csv", "covariates": [covariate], **dynamic}}


def rows_of(work):
    return np.concatenate([work.read(name)[["value", "value_sd", "upper"]] for name in ("fitted.csv", "forecast.csv")])


@pytest.mark.parametrize("coefficient, ranks, more", [
    ("constant", 1, {}), ("time", 2, {}), ("space-time", 3, {"parallel": {"groups": 1}}),
    ("space-time", 3, {"engine": {"solver": "direct"}, "parallel": {"groups": 2}})])
def test_given_its_hyperparameters_a_graph_model_is_the_dense_one(work, coefficient, ranks, more):
    p, own = Panel(work), {"variance.z": 0.4, "correlation.z": -0.3, "phi.z": 2}
    fixed = {**FIXED, **dict(list(own.items())[:["constant", "", "time", "space-time"].index(coefficient)])}
    job = {**p.job(coefficient, fixed=fixed), "forecast": {"ahead": 3}, "validate": {}, **more}
    summary = work.run(job, ranks=ranks)
    space = {"constant": 0, "time": 0.4, "space-time": on_graph(p.laplacian, 0.4, 2)}[coefficient] * np.ones((p.m, p.m))
    varying, z, s = np.kron(ar1(12, -0.3), space), p.x[:, 1], p.seen
    latent = np.kron(ar1(12, 0.6), on_graph(p.laplacian, 1.2, 8)) + z * varying * z[:, None]
    evidence, mean, covariance, b, b_covariance = condition(p.x, p.y, s, latent, 0.3)
    found, rows, v = summary["dynamic"], rows_of(work), covariance.diagonal()
    assert found["log_marginal_likelihood"] == approx(evidence, abs=1e-7)
    assert rows["value"] == approx(mean, abs=1e-7) and rows["value_sd"] == approx(np.sqrt(v), abs=1e-7)
    assert rows["upper"] == approx(norm.ppf(0.975, mean, np.sqrt(v + 0.3)), abs=1e-6)
    assert [found["coefficients"][name]["lower"] for name in ("constant", "z", "z.lag1")] == approx(
        norm.ppf(0.025, b, np.sqrt(b_covariance.diagonal())), abs=1e-6)

    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    densities, weights = norm.logpdf(p.y[s, None], mean[s, None] + np.sqrt(v[s, None]) * nodes, np.sqrt(0.3)), weights / weights.sum()
    noise = latent[np.ix_(s, s)] + 0.3 * np.eye(s.sum())
    spent = np.trace(p.x[s].T @ np.linalg.solve(noise, p.x[s]) @ b_covariance)
    assert found["dic"] == approx(-2 * multivariate_normal.logpdf(p.y[s], p.x[s] @ b, noise) + 2 * spent)
    assert found["conditional_dic"] == approx(-4 * (densities @ weights).sum() + 2 * norm.logpdf(p.y[s], mean[s], np.sqrt(0.3)).sum())
    assert found["waic"] == approx(-2 * (np.log(np.exp(densities) @ weights) - densities**2 @ weights + (densities @ weights) ** 2).sum())
    assert summary["validate"]["rmse"] == approx(np.sqrt(np.mean(((p.y - mean) / (1 - v / 0.3))[s] ** 2)))
    if coefficient != "constant":
        data = (latent + p.x @ (100 * s.sum() * p.y[s].var() * np.linalg.inv(p.x[s].T @ p.x[s])) @ p.x.T)[np.ix_(s, s)]
        series = b[1] + (varying * z)[:, s] @ np.linalg.solve(data + 0.3 * np.eye(s.sum()), p.y[s] - p.y[s].mean())
        assert work.read("coefficients.csv")["mean"] == approx(series[::p.m if coefficient == "time" else 1], abs=1e-7)


def test_rows_with_no_value_bring_an_unseen_site_and_the_covariates_of_gaps_and_forecasts(work):
    p = Panel(work)
    seen = p.seen & (p.site != 4)
    work.table("y.csv", site=p.site, x=p.places[p.site, 0], y=p.places[p.site, 1], t=p.step, w=p.x[:, 1], value=np.where(seen, p.y, np.nan))
    job = {"data": {"file": "y.csv", "site": "site", "time": "t"}, "mean": ["constant", "w"], "forecast": {"ahead": 3},
           "dynamic": {"graph": "pairs.csv", "fixed": FIXED}}
    assert work.run(job, ranks=2)["data"]["missing"] == (~seen).sum()
    mean = condition(p.x[:, :2], p.y, seen, np.kron(ar1(12, 0.6), on_graph(p.laplacian, 1.2, 8)), 0.3)[1]
    assert rows_of(work)["value"] == approx(mean) and set(work.read("forecast.csv")["role"]) == {"forecast"}
    assert "left empty" in work.run({**job, "forecast": {"ahead": 4}, "remove": {"seasonal": 0, "over": "all"}})["warnings"][0]


def test_the_printed_precision_has_the_other_sign(work):
    p = Panel(work)
    found = work.run(p.job(precision="printed", fixed={**FIXED, "phi": 0.7}))["dynamic"]
    latent = np.kron(ar1(12, 0.6), on_graph(p.laplacian, 1.2, -0.7))
    assert found["log_marginal_likelihood"] == approx(condition(p.x, p.y, p.seen, latent, 0.3)[0], abs=1e-7)


@pytest.mark.large
def test_the_integrated_posterior_is_that_of_a_long_metropolis_run(work):
    p = Panel(work, 3, 4, 24, gaps=0)
    found = work.run(p.job(priors={"phi": {"median": 5, "spread": 1.5}}), ranks=2)["dynamic"]
    priors = [found["hyperparameters"][name]["prior"] for name in HYPERS]
    assert priors[3] == {"median": 5, "spread": 1.5} and found["converged"]
    model, rng = FirstModel(p.laplacian, p.x[p.seen], p.y[p.seen], priors), np.random.default_rng(2)
    chain = metropolis(model, model.medians, 30000, rng)
    marginals = [*(found["hyperparameters"][name] for name in HYPERS), *found["coefficients"].values()]
    for marginal, draws in zip(marginals, natural(chain).T):
        assert marginal["mean"] == approx(draws.mean(), abs=0.1 * draws.std())
        assert marginal["sd"] == approx(draws.std(), rel=0.15)
        assert [np.mean(draws < marginal[k]) for k in ("lower", "median", "upper")] == approx([0.025, 0.5, 0.975], abs=0.04)
        assert np.mean((draws > marginal["lower"]) & (draws < marginal["upper"])) == approx(0.95, abs=0.02)
    # The evidence by Gelfand and Dey's reciprocal sampling, from a normal inside the chain's bulk.
    points = chain[::10, :4]
    z = np.linalg.solve(root := np.linalg.cholesky(np.cov(points.T)), (points - points.mean(0)).T)
    inside = norm.logpdf(z).sum(0) - np.log(root.diagonal()).sum() - np.log(chi2.cdf(4, 4)) - [model(u)[0] for u in points]
    assert found["log_marginal_likelihood"] == approx(-np.log(np.mean(np.exp(inside) * ((z**2).sum(0) < 4))), abs=0.12)
    table = work.read("marginals.csv")
    for name in HYPERS:
        own = table[table["name"] == name]
        assert np.trapz(own["density"], own["value"]) == approx(1, abs=0.005)

    again, composite = (work.run(p.job(priors={"phi": {"median": 5, "spread": 1.5}}, integration=method), ranks=3)["dynamic"]
                        for method in ("sobol", "ccd"))
    assert [again[k] for k in ("dic", "waic", "log_marginal_likelihood")] == approx(
        [found[k] for k in ("dic", "waic", "log_marginal_likelihood")], abs=1e-5)
    assert composite["coefficients"]["z"] == approx(found["coefficients"]["z"], abs=0.01)
    assert composite["log_marginal_likelihood"] == approx(found["log_marginal_likelihood"], abs=0.3)


def test_elimination_drops_the_lag_with_no_effect_and_a_comparison_has_the_criteria(work):
    p = Panel(work, 3, 4, 40, gaps=0)
    found = work.run(p.job(lags=[0, 1, 2], eliminate=True, integration="ccd"))["dynamic"]
    assert [step.get("dropped") for step in found["elimination"]] == ["z.lag2", None]
    assert list(found["coefficients"]) == ["constant", "z", "z.lag1"]
    job = p.job(integration="ccd")
    work.run({**job, "compare": [{"name": "both"}, {"name": "one", "dynamic": p.job(lags=0, integration="ccd")["dynamic"]}]})
    table = work.read("comparison.csv")
    assert table["dic"][0] == approx(found["dic"], abs=0.2)
    assert table["log_marginal_likelihood"][0] > table["log_marginal_likelihood"][1] + 3


def cartesian(east, north, sphere):
    if not sphere:
        return np.column_stack([east, north, 0 * east])
    east, north = np.radians(east), np.radians(north)
    return 6371 * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def read_mesh(work, names):
    table = work.read("mesh.csv")
    nodes = np.zeros((table["node"].max() + 1, 3))
    nodes[table["node"]] = cartesian(table[names[0]], table[names[1]], names[0] == "lon")
    return nodes, table["node"].reshape(-1, 3)


def projection(nodes, triangles, places, sphere):
    lift = [0, 0, 0 if sphere else 1]
    weights = np.linalg.solve((nodes + lift)[triangles].transpose(0, 2, 1)[None], (places + lift)[:, None, :, None])[..., 0]
    best, a = weights.min(2).argmax(1), np.zeros((len(places), len(nodes)))
    for i, t in enumerate(best):
        a[i, triangles[t]] = weights[i, t] / weights[i, t].sum()
    return a


@pytest.mark.parametrize("names, box, reach, edge, ranks, solver", [
    (("x", "y"), [0, 10, 0, 6], 3, 2, 1, "auto"), (("lon", "lat"), [170, 200, 50, 70], 700, 500, 3, "auto"),
    (("lon", "lat"), [-180, 180, -80, 80], 4000, 3500, 2, "direct")])
def test_a_mesh_model_and_its_grid_are_the_dense_ones(work, names, box, reach, edge, ranks, solver):
    rng, sphere = np.random.default_rng(3), names[0] == "lon"
    east, north, step = rng.uniform(*box[:2], 60), rng.uniform(*box[2:], 60), np.repeat([0, 1, 2], 20)
    y, z = rng.normal(size=60), rng.normal(size=5)
    work.table("y.csv", **dict(zip(names, (east, north))), t=step, value=y)
    work.table("z.csv", t=range(5), z=z)
    axes = [np.linspace(box[0], box[0] + (box[3] - box[2]), 3), np.linspace(*box[2:], 3)]
    targets = [a.ravel() for a in np.meshgrid(*axes)]
    work.table("at.csv", **dict(zip(names, targets)), t=[4] * 9)
    fixed = {"nugget": 0.2, "variance": 1.5, "correlation": 0.7, "range": reach, "variance.z": 0.5, "correlation.z": 0.2, "range.z": 2 * reach}
    grid = {"step": (box[3] - box[2]) / 2, names[0]: list(axes[0][[0, -1]]), names[1]: box[2:]}
    found = work.run({"data": {"file": "y.csv", "time": "t", "value": "value"}, "engine": {"solver": solver},
                      "dynamic": {"mesh": {"edge": edge}, "fixed": fixed, "covariates": [{"file": "z.csv", "value": "z", "coefficient": "space-time"}]},
                      "predict": {"points": "at.csv", "grid": grid, "times": [1, 4]}}, ranks=ranks)["dynamic"]
    nodes, triangles = read_mesh(work, names)
    a = projection(nodes, triangles, cartesian(np.r_[east, targets[0]], np.r_[north, targets[1]], sphere), sphere)
    step = np.r_[step, [4] * 9]
    lags = np.abs(step - step[:, None])
    latent = (0.7**lags * (a @ on_mesh(nodes, triangles, 1.5, reach) @ a.T)
              + np.outer(z[step], z[step]) * 0.2**lags * (a @ on_mesh(nodes, triangles, 0.5, 2 * reach) @ a.T))
    evidence, mean, covariance, *_ = condition(np.column_stack([np.ones(69), z[step]]), np.r_[y, np.zeros(9)], np.arange(69) < 60, latent, 0.2)
    assert found["log_marginal_likelihood"] == approx(evidence, abs=1e-6)
    assert work.points()["value"] == approx(mean[60:], abs=1e-6)
    with xr.open_dataset(work.out / "prediction.nc", decode_times=False) as file:
        assert file["value_sd"].values[1].ravel() == approx(np.sqrt(covariance.diagonal()[60:]), abs=1e-6)
        assert (file["z_coefficient_sd"].values > 0).all()


@pytest.mark.parametrize("names, unit", [(("x", "y"), 1), (("lon", "lat"), 111.195)])
def test_the_mesh_field_nears_the_matern_as_the_mesh_is_refined(work, names, unit):
    """One observation with little noise, far in time from the other, makes the prediction its correlation."""
    work.table("y.csv", **dict(zip(names, ([0, -3, 3], [0, -3, 3]))), t=[0, 1, 1], value=[1, 0, 0])
    h = np.linspace(0.25, 2.5, 10)
    work.table("at.csv", **dict(zip(names, (0.6 * h, 0.8 * h))), t=0 * h)
    errors = []
    for edge in (1, 0.5, 0.25):
        work.run({"data": {"file": "y.csv", "time": "t"}, "mean": [], "predict": {"points": "at.csv"},
                  "dynamic": {"mesh": {"edge": edge * unit}, "fixed": {"nugget": 1e-6, "variance": 1, "correlation": 0, "range": unit}}})
        errors.append(np.abs(work.points()["value"] - h * k1(h)).max())
    assert errors[2] < 0.04 and errors[2] < 0.6 * errors[1] < 0.4 * errors[0]
    assert work.points()["value_sd"] == approx(np.sqrt(1 - (h * k1(h)) ** 2), abs=0.06)


def test_explore_has_morans_test_on_the_graph_and_ljung_and_boxs(work):
    p = Panel(work, 3, 4, 30, gaps=0)
    work.run({**p.job(fixed=FIXED), "explore": True}, ranks=3)
    w, table = np.diag(p.laplacian.diagonal()) - p.laplacian, p.y[p.seen].reshape(30, 12)
    e = table - table.mean(1, keepdims=True)
    moran = 12 / w.sum() * ((e @ w) * e).sum(1) / (e**2).sum(1)
    # The exact variance of a ratio of quadratic forms in normal values.
    mw = (np.eye(12) - 1 / 12) @ w * 12 / w.sum()
    variance = (2 * np.trace(mw @ mw) + np.trace(mw) ** 2) / (11 * 13) - 1 / 121
    assert work.read("moran.csv")["p"] == approx(norm.sf((moran + 1 / 11) / np.sqrt(variance)))
    e = table[:, 0] - table[:, 0].mean()
    q = 30 * 32 * np.cumsum([(e[k:] @ e[:-k] / (e @ e)) ** 2 / (30 - k) for k in (1, 2, 3)])
    assert work.read("autocorrelations.csv")["p"][:3] == approx(chi2.sf(q, [1, 2, 3]))


@pytest.mark.parametrize("change, words", [
    ({"predict": {"grid": {"step": 1}}}, ["predict", "dynamic.mesh"]),
    ({"model": "matern"}, ["model", "cannot serve"]),
    ({"engine": "vecchia"}, ["vecchia", "cannot serve"]),
    ({"forecast": {"ahead": 4}}, ["'z' has no value at 2002-03-01", "fewer steps"]),
    (Panel.job(lags=[0, 3]), ["2000-12-01", "lag 3", "data.select"]),
    (Panel.job(fixed={"range": 1}), ["dynamic.fixed.range", "phi"]),
    (Panel.job(fixed={"correlation": 1}), ["between -1 and 1"]),
    (Panel.job(graph="z.csv"), ["pairs no two sites"]),
    ({**Panel.job(graph=None), "predict": {"grid": {"step": 9, "x": [0, 90]}, "times": "2001-03"}}, ["outside the mesh", "margin"])])
def test_what_a_dynamic_model_cannot_do_is_refused_by_name(work, change, words):
    work.refuses({**Panel(work).job(), **change}, *words, ranks=3 if "predict" in change else 1)
