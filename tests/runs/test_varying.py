"""Parameters that change with time, against the plainly built full matrix."""
import numpy as np
import pytest
from pytest import approx
from reference import scores
from scipy.linalg import block_diag, sqrtm
from scipy.spatial.distance import cdist

SITES, DAYS = 7, np.array([1, 2, 3, 4, 6, 7, 8, 9.0])
OWN = [{"nugget": 0.1, "time_range": 2, "time_shape": 0.8, "decay": 0.7}, {"nugget": 30, "time_range": 1, "time_shape": 1, "decay": 2}]
RHO = -0.6


class Panel:
    """Writes a simulated table of one or two variables."""

    def __init__(self, work, count, gaps, sites=SITES, days=DAYS):
        random = np.random.default_rng(count)
        self.count, self.days, self.xy = count, days, random.uniform(0, 10, (sites, 2))
        self.names = ["a", "b"][:count]
        self.series = [{"variance": 400**v * random.uniform(0.5, 3, len(days)), "range": random.uniform(2, 6, len(days))} for v in range(count)]
        self.seen = random.random(count * len(days) * sites) >= gaps
        whole = self.matrix(OWN, RHO)
        cells = np.where(self.seen, np.linalg.cholesky(whole) @ random.standard_normal(len(whole)), np.nan)
        self.values, self.terms = cells[self.seen], np.repeat(np.eye(count), len(days) * sites, 0)[self.seen]
        x, y = np.tile(self.xy.T, len(days))
        file = work.table("panel.csv", x=x, y=y, day=np.repeat(days, sites), **dict(zip(self.names, cells.reshape(count, -1))))
        self.data = {"file": file, "time": "day", "value": self.names}
        named = lambda sets: {name + f".{own}" * (count > 1): value for own, one in zip(self.names, sets) for name, value in one.items()}
        self.fixed = named(OWN) | ({"correlation.a.b": RHO} if count > 1 else {})
        self.model = {"family": "exponential", "fixed": self.fixed, "varying": {name: list(values) for name, values in named(self.series).items()}}

    def spatial(self, v, t, xy):
        return self.series[v]["variance"][t] * np.exp(-cdist(xy, xy) / self.series[v]["range"][t]) + OWN[v]["nugget"] * np.eye(len(xy))

    def ties(self, own, rho):
        lags = abs(np.subtract.outer(self.days, self.days))
        roots = [sqrtm((1 + lags ** p["time_shape"] / p["time_range"]) ** -p["decay"]) for p in own[: self.count]]
        return np.block([[(1 if a is b else rho) * a @ b for b in roots] for a in roots])

    def matrix(self, own, rho, place=None):
        """A further place extends each root by a row."""
        def root(v, t):
            inner = sqrtm(self.spatial(v, t, self.xy))
            if place is None:
                return inner
            c = self.spatial(v, t, np.vstack([self.xy, place]))[-1]
            row = np.linalg.solve(inner, c[:-1])
            return np.block([[inner, np.zeros((len(row), 1))], [row, np.sqrt(c[-1] - row @ row)]])

        roots = block_diag(*[root(v, t) for v, t in np.ndindex(self.count, len(self.days))])
        return roots @ np.kron(self.ties(own, rho), np.eye(len(self.xy) + (place is not None))) @ roots.T

    def projected(self, own=OWN, rho=RHO):
        inverse = np.linalg.inv(self.matrix(own, rho)[np.ix_(self.seen, self.seen)])
        spread = np.linalg.inv(self.terms.T @ inverse @ self.terms)
        return inverse, spread, inverse - inverse @ self.terms @ spread @ self.terms.T @ inverse

    def loglik(self, own=OWN, rho=RHO):
        inverse, _, projected = self.projected(own, rho)
        return (np.linalg.slogdet(inverse / 2 / np.pi)[1] - self.values @ projected @ self.values) / 2

    def krige(self, k, sill):
        """Of the first variable."""
        inverse, spread, _ = self.projected()
        gap = np.eye(self.count)[0] - self.terms.T @ inverse @ k
        return self.values @ inverse @ (k + self.terms @ spread @ gap), sill - k @ inverse @ k + gap @ spread @ gap


@pytest.mark.parametrize("count, gaps, ranks", [(1, 0, 2), (1, 0.2, 1), (2, 0.2, 3)])
def test_the_likelihood_scores_and_predictions_are_those_of_the_full_matrix(work, count, gaps, ranks):
    panel = Panel(work, count, gaps)
    points = work.table("at.csv", x=[4, *panel.xy[:, 0]], y=[5, *panel.xy[:, 1]], time=[DAYS[2]] * (1 + SITES))
    summary = work.run({"data": panel.data, "model": panel.model, "validate": {}, "predict": {"points": points}}, ranks=ranks)
    assert summary["fit"]["loglik"] == approx(panel.loglik(), rel=1e-10)
    projected, first = panel.projected()[2], panel.terms[:, 0] == 1
    variances = 1 / np.diag(projected)
    assert summary["validate"]["crps"] == approx(scores((projected @ panel.values * variances)[first], variances[first])["crps"])
    wider = panel.matrix(OWN, RHO, [4, 5])
    seen = np.c_[panel.seen.reshape(-1, SITES), np.zeros(count * len(DAYS), bool)].ravel()
    rows = 2 * (1 + SITES) + np.r_[SITES, :SITES]
    wanted = np.array([panel.krige(wider[row, seen], wider[row, row]) for row in rows])
    if count > 1:
        pair, (inverse, spread, _) = rows[0] + np.array([0, len(wider) // 2]), panel.projected()
        k = wider[np.ix_(seen, pair)]
        gaps = np.eye(2) - panel.terms.T @ inverse @ k
        assert work.points()["a_b_cov"][0] == approx((wider[np.ix_(pair, pair)] - k.T @ inverse @ k + gaps.T @ spread @ gaps)[0, 1])
    for job in (None, {"model": {"from": "out"}, "predict": {"points": points}}):
        if job:
            work.run(job)
        assert np.c_[work.points()["a"], work.points()["a_sd"] ** 2] == approx(wanted, abs=1e-9)


def test_a_time_with_no_data_is_that_of_a_matrix_with_forecast_parameters(work):
    panel = Panel(work, 1, 0.2)
    points = work.table("at.csv", x=panel.xy[:, 0], y=panel.xy[:, 1])
    work.run({"data": panel.data, "model": panel.model, "predict": {"points": points, "times": 11}, "forecast": {"lags": 9, "ahead": 2}}, ranks=2)
    ahead = np.genfromtxt(work.out / "parameters.csv", delimiter=",", names=True)[len(DAYS) + 1]
    assert (ahead["time"], ahead["forecast"]) == (11, 1)
    panel.days, panel.seen = np.r_[DAYS, 11], np.r_[panel.seen, np.zeros(SITES, bool)]
    panel.series = [{name: np.r_[values, ahead[name]] for name, values in panel.series[0].items()}]
    whole = panel.matrix(OWN, RHO)
    wanted = np.array([panel.krige(whole[row, panel.seen], whole[row, row]) for row in range(-SITES, 0)])
    assert np.c_[work.points()["a"], work.points()["a_sd"] ** 2] == approx(wanted)
    assert sorted(np.genfromtxt(work.out / "forecast.csv", delimiter=",", names=True)["a"]) == approx(sorted(wanted[:, 0]))


def test_both_stages_reach_their_optima_on_any_ranks(work):
    panel = Panel(work, 2, 0.1, 20, np.arange(12.0))
    fixed = {name: value for name, value in panel.fixed.items() if name.startswith(("nugget", "time_shape", "decay"))}
    job = {"data": panel.data, "model": {"family": "exponential", "fixed": fixed, "varying": ["variance", "range"]}}
    other, fit = (work.run(job, ranks=ranks)["fit"] for ranks in (1, 3))
    assert fit["converged"] and fit["loglik"] == approx(other["loglik"], abs=1e-4)
    series = np.genfromtxt(work.out / "parameters.csv", delimiter=",", names=True)[:12]
    panel.series = [{name: series[name + own] for name in ("variance", "range")} for own in "ab"]
    p = fit["parameters"]
    at = lambda a, b, rho: panel.loglik([{**OWN[0], "time_range": a}, {**OWN[1], "time_range": b}], rho)
    best = np.array([p["time_range.a"], p["time_range.b"], p["correlation.a.b"]])
    assert fit["loglik"] == approx(at(*best))
    assert all(at(*best * (1 + step)) < fit["loglik"] for step in np.r_[np.eye(3), -np.eye(3)] / 50)
    seen, residuals = panel.seen[:20], panel.values - np.mean(panel.values[panel.terms[:, 0] == 1])

    def of_first_time(name, factor):
        panel.series[0][name][0] *= factor
        c, r = panel.spatial(0, 0, panel.xy[seen]), residuals[: seen.sum()]
        panel.series[0][name][0] /= factor
        return -np.linalg.slogdet(c)[1] - r @ np.linalg.solve(c, r)

    assert all(of_first_time(name, factor) < of_first_time(name, 1) for name in ("variance", "range") for factor in (0.98, 1.02))


def test_forecasts_of_the_parameters_follow_their_autoregression(work):
    panel = Panel(work, 1, 0, 3, np.arange(300.0))
    logs = np.zeros(300)
    for t, shock in enumerate(np.random.default_rng(0).standard_normal(299)):
        logs[t + 1] = 0.8 * logs[t] + 0.3 * shock
    logs[-1] = 0.9
    work.run({"data": panel.data, "model": {**panel.model, "varying": {"variance": list(np.exp(logs)), "range": [3] * 300}}})
    ahead = np.genfromtxt(work.out / "parameters.csv", delimiter=",", names=True)[300:]
    assert np.log(ahead["variance"][:3]) == approx(0.9 * 0.8 ** np.arange(1, 4), abs=0.15)
    assert ahead["range"] == approx(3)


def test_draws_have_the_full_matrix(work):
    panel = Panel(work, 2, 0, 3, DAYS[:3])
    work.run({"data": {"value": ["a", "b"]}, "model": panel.model, "simulate": {"count": 4000},
              "predict": {"points": work.table("at.csv", x=panel.xy[:, 0], y=panel.xy[:, 1]), "times": list(DAYS[:3])}}, ranks=2)
    table = np.loadtxt(work.out / "simulation.csv", delimiter=",", skiprows=1)
    table = table[np.argsort(table[:, 2], kind="stable")]
    whole = panel.matrix(OWN, RHO)
    assert (np.cov(np.r_[table[:, 3::2], table[:, 4::2]]) - whole) / np.sqrt(np.outer(*[np.diag(whole)] * 2)) == approx(0, abs=0.08)


@pytest.mark.parametrize("model, keys, saying", [
    ({"varying": ["rnage"]}, {}, ["rnage", "range"]),
    ({"varying": ["decay"]}, {}, ["decay", "cannot vary"]),
    ({"varying": ["range"], "fixed": {"range": 1}}, {}, ["model.fixed"]),
    ({"varying": {"range": [1, 2]}, "fixed": {"variance": 1, "nugget": 0, "smoothness": 1}}, {}, ["2 values", "8 training times"]),
    ({"varying": ["range"], "family": "gneiting"}, {}, ["spatial"]),
    ({"varying": ["range"]}, {"engine": "vecchia"}, ["vecchia", "model.varying"]),
    ({"varying": ["range"]}, {"fit": "wls"}, ["wls"]),
    ({"varying": {"range": [1] * 6}, "fixed": {"variance": 1, "nugget": 0, "smoothness": 1}},
     {"test": {"day": {"from": 8}}, "forecast": {}}, ["given series", "test"]),
])
def test_what_cannot_vary_is_refused(work, model, keys, saying):
    work.refuses({"data": Panel(work, 1, 0).data, "model": model, **keys}, *saying)
