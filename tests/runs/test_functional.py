"""Functional regression and boxplots against their definitions."""
import itertools

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import BSpline
from scipy.linalg import block_diag
from scipy.stats import boxcox_llf

DAYS = np.arange(1, 31)
SPLINES = BSpline(np.r_[[1] * 3, np.linspace(1, 30, 4), [30] * 3], np.eye(6), 3)


class Harvest:
    """Years of 36, 36, 12 and 1 sites, with curves that have gaps and end on different days."""

    def __init__(self, work):
        rng = np.random.default_rng(5)
        self.year, self.site = np.repeat([2001, 2002, 2003, 2004], [36, 36, 12, 1]), np.r_[:36, :36, :12, :1]
        self.places, self.height = rng.uniform(0, 10, (36, 2))[self.site], rng.normal(size=85)
        self.curves = np.round(rng.normal(size=(2, 85, 30)).cumsum(2), 1)
        self.curves[:, DAYS > rng.integers(25, 33, (85, 1))] = np.nan
        self.curves[1, rng.random((85, 30)) < 0.1] = np.nan
        self.curves[0, 7] += 25
        self.distances = np.linalg.norm(self.places - self.places[:, None], axis=2)
        anomalies = self.curves - np.nanmean(self.curves, 1, keepdims=True)
        filled = np.array([[np.interp(DAYS, DAYS[c == c], c[c == c], 0, 0) for c in own] for own in anomalies])
        self.z = np.column_stack([self.year[:, None] == np.unique(self.year), self.height - self.height.mean(), *((filled - filled.mean(1, keepdims=True)) @ SPLINES(DAYS))])
        noise = np.linalg.cholesky((self.year == self.year[:, None]) * np.exp(-self.distances / 3) + 0.2 * np.eye(85))
        self.y = self.z @ np.r_[50, 40, 45, 60, 2, rng.normal(size=12) / 5] + noise @ rng.normal(size=85)
        self.y += (self.year == 2002) * self.height  # so that the years disagree
        work.table("y.csv", site=self.site, year=self.year, x=self.places[:, 0], y=self.places[:, 1], height=self.height, crop=self.y)
        work.table("curves.csv", site=np.repeat(self.site, 30), year=np.repeat(self.year, 30), day=np.tile(DAYS, 85),
                   rain=self.curves[0].ravel(), heat=self.curves[1].ravel(), half=np.repeat(self.site % 2, 30))

    @staticmethod
    def job(**functional):
        return {"data": {"file": "y.csv", "site": "site", "time": "year", "value": "crop"}, "mean": ["constant", "height"],
                "functional": {"file": "curves.csv", "curves": ["rain", "heat"], "knots": 2, **functional}}


def gls(z, y, covariance):
    spread = np.linalg.pinv(z.T @ np.linalg.solve(covariance, z))
    return spread @ z.T @ np.linalg.solve(covariance, y), spread


@pytest.mark.parametrize("ranks, engine", [(1, "auto"), (3, "auto"), (2, {"name": "vecchia", "neighbours": 40})])
def test_the_two_steps_are_those_of_the_definition(work, ranks, engine):
    h = Harvest(work)
    summary = work.run({**h.job(), "engine": engine}, ranks=ranks)
    years, weights, found = work.read("years.csv"), work.read("weights.csv"), summary["functional"]
    assert list(years["covariance"]) == ["own", "own", "pooled", "pooled"]
    covariance = block_diag(*(own["variance"] * np.exp(-h.distances[np.ix_(*[h.year == own["time"]] * 2)] / own["range"])
                              + own["nugget"] * np.eye(own["sites"]) for own in years))
    b, spread = gls(h.z, h.y, covariance)
    scale = (h.y - h.z @ b) @ np.linalg.solve(covariance, h.y - h.z @ b) / (85 - 17)
    without = [gls(h.z[o], h.y[o], covariance[np.ix_(o, o)]) for o in h.year != np.c_[2001:2005]]
    moved = sum((c - b)[4:] @ np.linalg.solve(own[4:, 4:], (c - b)[4:]) for c, own in without) / 13
    inflation = moved / scale * (1 + 2 * 9 / 85) ** 2
    assert found["inflation"] == approx(inflation) and moved > scale
    spread = scale * (spread + (inflation - 1) * spread[:, 4:] @ np.linalg.solve(spread[4:, 4:], spread[4:]))
    assert years["effect"] == approx(b[:4]) and years["effect_sd"] == approx(np.sqrt(spread.diagonal()[:4]))
    assert found["coefficients"]["height"] == approx({"mean": b[4], "sd": np.sqrt(spread[4, 4])})
    for name, derivative in (("weight", 0), ("derivative", 1)):
        basis = block_diag(*[SPLINES(DAYS, derivative)] * 2)
        assert weights[name] == approx(basis @ b[5:], abs=1e-7)
        assert weights["derivative_sd" if derivative else "sd"] == approx(np.sqrt((basis @ spread[5:, 5:] @ basis.T).diagonal()))
    turns, fine = work.read("turning_points.csv"), np.linspace(1, 30, 29001)
    slope = SPLINES(fine, 1) @ b[5:11]
    changes = np.flatnonzero(slope[1:] * slope[:-1] < 0)
    assert len(changes) and turns["day"][turns["curve"] == "rain"] == approx(fine[changes], abs=2e-3)
    assert list(turns["kind"][:len(changes)] == "maximum") == list(slope[changes] > 0)

    others = np.arange(85) != 40
    c, _ = gls(h.z[others], h.y[others], covariance[np.ix_(others, others)])
    kriged = h.z[40] @ c + covariance[40, others] @ np.linalg.solve(covariance[np.ix_(others, others)], (h.y - h.z @ c)[others])
    assert work.read("fitted.csv")["left_out"][40] == approx(kriged)
    squares = sum(np.var((h.y - h.z @ c)[o]) * o.sum() for (c, _), o in zip(without, h.year == np.c_[2001:2005]))
    assert found["with_curves"]["years_out_rmse"] == approx(np.sqrt(squares / 81))

    if ranks == 1:
        first = h.year == 2001
        work.table("e.csv", x=h.places[first, 0], y=h.places[first, 1], value=(h.y - h.z @ gls(h.z, h.y, np.eye(85))[0])[first])
        alone = work.run({"data": "e.csv", "model": "exponential", "fit": "reml"})["fit"]["parameters"]
        assert {name: years[0][name] for name in alone} == approx(alone, rel=1e-3, abs=1e-6)


def depths_by_pairs(curves):
    pairs = np.array(list(itertools.combinations(curves, 2)))
    inside = (curves[:, None] >= pairs.min(1)) & (curves[:, None] <= pairs.max(1))
    with np.errstate(invalid="ignore"):
        return np.nanmean(np.where(curves == curves, inside.sum(1) / np.isfinite(pairs.sum(1)).sum(0), np.nan), 1)


def test_boxplots_order_curves_and_surfaces_by_their_band_depth(work):
    h = Harvest(work)
    work.run(h.job(boxplots={"by": "half", "groups": {"early": {"time": {"to": 2002}}}}), ranks=3)
    depths, lines = work.read("depths.csv"), work.read("boxplots.csv")

    def pick(table, variable, group, kind=None):
        return table[(table["variable"] == variable) & (table["group"] == group) & (table["kind"] == kind if kind else True)]

    curves = h.curves[0, h.site % 2 == 1]
    expected, own = depths_by_pairs(curves), pick(lines, "rain", "1")
    central = curves[np.argsort(-expected, kind="stable")[:len(curves) // 2]]
    lower, upper = np.nanmin(central, 0), np.nanmax(central, 0)
    outliers = ((curves > upper + 1.5 * (upper - lower)) | (curves < lower - 1.5 * (upper - lower))).any(1)
    assert pick(depths, "rain", "1", "curve")["depth"] == approx(expected)
    assert outliers[3] and list(pick(depths, "rain", "1", "curve")["outlier"]) == list(outliers)
    assert own["median"] == approx(central[0], nan_ok=True) and own["lower"] == approx(lower)
    assert own["maximum"] == approx(np.nanmax(curves[~outliers], 0))
    table = np.full((4, 36), np.nan)
    table[h.year - 2001, h.site] = h.y
    assert pick(depths, "crop", "0", "surface")["depth"] == approx(depths_by_pairs(table[:, ::2]))
    assert pick(depths, "crop", "early", "series")["depth"] == approx(depths_by_pairs(table[:2].T))
    assert pick(work.read("surface_boxplots.csv"), "crop", "early")["lower"] == approx(table[0])


def test_dated_and_stretched_curves_give_the_weights_of_plain_ones(work):
    rng = np.random.default_rng(6)
    ends, lengths = rng.normal(size=(40, 2)), np.r_[30, rng.integers(10, 31, 39)]
    work.table("y.csv", site=range(40), year=[2004] * 40, x=rng.random(40), y=rng.random(40), crop=rng.normal(size=40))
    bumps = np.where(np.arange(40)[:, None] < 20, rng.normal(size=(40, 30)), 0)
    lengths[:20] = 30
    site, day = np.repeat(range(40), lengths), np.concatenate([np.arange(n) for n in lengths])
    dates = np.datetime64("2004-03-01") + day
    work.table("short.csv", site=site, date=dates, rain=np.concatenate([np.linspace(*e, n) for e, n in zip(ends, lengths)]) + bumps[site, day])
    work.table("curves.csv", site=np.repeat(range(40), 30), year=[2004] * 1200, day=np.tile(DAYS + 59, 40), rain=(np.linspace(*ends.T, 30).T + bumps).ravel())
    job = {**Harvest.job(curves="rain"), "mean": [], "model": {"fixed": {"variance": 1, "range": 1, "nugget": 1}}}
    work.run(job)
    plain = work.read("weights.csv")
    work.run({**job, "functional": {"file": "short.csv", "curves": "rain", "day": "date", "knots": 2, "stretch": True}})
    assert list(work.read("weights.csv")["day"]) == list(plain["day"]) and work.read("weights.csv")["weight"] == approx(plain["weight"])


def test_explore_profiles_the_power_of_box_and_cox(work):
    rng = np.random.default_rng(7)
    values = (5 + rng.normal(size=2000)) ** 2
    work.table("y.csv", x=rng.random(2000), y=rng.random(2000), value=values)
    choice = work.run({"data": "y.csv", "explore": True}, ranks=3)["explore"]["box_cox"]
    table = work.read("box_cox.csv")
    assert table["loglik"] == approx([boxcox_llf(p, values) - 1000 * (1 + np.log(2 * np.pi)) for p in table["power"]])
    assert choice["transform"] == "sqrt" and choice["power"] == approx(0.5, abs=3 * choice["standard_error"])
    assert work.read("moran.csv")["pairs"] == approx(8000, rel=0.05) and abs(work.read("moran.csv")["z"]) < 3


@pytest.mark.parametrize("change, words", [
    (Harvest.job(knots=60), ["too few", "fewer knots"]),
    (Harvest.job(curves=["rain", "rain"]), ["spline 1 of 'rain'", "drop that curve"]),
    (Harvest.job(days=[50, 60]), ["no row of", "functional.days"]),
    (Harvest.job(day="site"), ["curves.csv:3", "second value"]),
    ({"mean": ["year"]}, ["'year'", "years' effects"]),
    ({"model": "gneiting"}, ["covariance in space"]),
    ({"predict": {}}, ["predict", "cannot serve"])])
def test_what_a_functional_regression_cannot_do_is_refused_by_name(work, change, words):
    work.refuses({**Harvest(work).job(), **change}, *words, ranks=3 if "mean" in change and len(change) == 1 else 1)
