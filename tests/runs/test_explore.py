"""Empirical tables, and weighted least squares on them."""
import numpy as np
import pytest
from pytest import approx
from reference import GLOBE, PLANE, globe, matern, plane
from scipy import linalg, optimize
from scipy.spatial.distance import pdist
from series import DATA, GNEITING, NAMES, SITES, gneiting, rows_of, stations


def column(rows, name, **where):
    return np.array([float(row[name]) for row in rows if all(row[key] == str(value) for key, value in where.items())])


def variogram(distances, gaps, reach, bins):
    index = np.ceil(distances / reach * bins)
    return np.array([[distances[inside].mean(), inside.sum(), np.mean(gaps[inside] ** 2) / 2,
                      np.mean(np.sqrt(abs(gaps[inside]))) ** 4 / (2 * (0.457 + 0.494 / inside.sum()))]
                     for inside in (index == b for b in range(1, bins + 1)) if inside.any()])


@pytest.mark.parametrize("ranks", [1, 3])
def test_variograms_match_the_definitions_in_all_and_by_direction(work, ranks):
    field, xy = plane(work)
    summary = work.run({"data": PLANE, "explore": {"bins": 8, "max_distance": 50}}, ranks=ranks)
    assert summary["outputs"] == ["variogram.csv", "moran.csv", "box_cox.csv", "summary.json"]
    i, j = np.triu_indices(len(xy), 1)
    bearing = np.degrees(np.arctan2(*(xy[j] - xy[i]).T))
    for direction in ("all", 0, 45, 90, 135):
        taken = np.full(len(i), True) if direction == "all" else abs((bearing - direction + 90) % 180 - 90) < 22.5
        wanted = variogram(pdist(xy)[taken], (field.values[i] - field.values[j])[taken], 50, 8)
        for c, name in enumerate(["distance", "pairs", "matheron", "cressie_hawkins"]):
            assert column(rows_of(work, "variogram.csv"), name, direction=direction) == approx(wanted[:, c])


def test_directions_on_the_sphere_hold_across_the_date_line(work):
    data = work.table("two.csv", lon=[179, -179, 179], lat=[60, 60, 63], z=[0, 1, 5])
    work.run({"data": data, "explore": {"max_distance": 340, "bins": 1}})
    assert {row["direction"]: float(row["matheron"]) for row in rows_of(work, "variogram.csv")} == approx({"all": 6.5, "0": 12.5, "90": 0.5})


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_tables_in_time_match_the_definitions(work, ranks):
    series = stations(work, days=np.arange(64))
    summary = work.run({"data": DATA, "explore": {"lags": 2}}, ranks=ranks)
    table = np.full((64, 5), np.nan)
    for (x, _, t), value in zip(series.points, series.values):
        table[int(t), list(SITES[:, 0]).index(x)] = value
    z = (table - np.nanmean(table, axis=0)) / np.nanstd(table, axis=0)

    def correlation(a, b, lag):
        products = z[: 64 - lag, NAMES.index(a)] * z[lag:, NAMES.index(b)]
        return np.nansum(products) / (np.isfinite(products).sum() + lag)

    acf = np.array([correlation("north", "north", lag) for lag in range(19)])
    assert column(rows_of(work, "autocorrelations.csv"), "acf", site="north") == approx(acf[1:])
    pacf = [linalg.solve_toeplitz(acf[:k], acf[1 : k + 1])[-1] for k in range(1, 19)]
    assert column(rows_of(work, "autocorrelations.csv"), "pacf", site="north") == approx(pacf)
    rows = rows_of(work, "asymmetry.csv")
    assert len(rows) == 20
    for row in rows:
        assert SITES[NAMES.index(row["west"]), 0] < SITES[NAMES.index(row["east"]), 0]
        assert float(row["west_to_east"]) == approx(correlation(row["west"], row["east"], int(row["lag"])))
        assert float(row["east_to_west"]) == approx(correlation(row["east"], row["west"], int(row["lag"])))
    assert summary["explore"]["asymmetry"][0] == approx(column(rows, "difference", lag=1).mean())

    r = table - np.nanmean(table)
    at_site = column(rows_of(work, "correlations.csv"), "correlation", direction="all", distance=0, lag=1)
    both = np.isfinite(r[1:] * r[:-1])
    assert at_site == approx([r[1:][both] @ r[:-1][both] / np.linalg.norm(r[1:][both]) / np.linalg.norm(r[:-1][both])])
    sizes = np.array([64, 32, 16, 8])
    windows = [table[:, 0].reshape(-1, size) for size in sizes]
    ranges = [np.mean(np.ptp(np.cumsum(w - w.mean(axis=1, keepdims=True), axis=1), axis=1) / w.std(axis=1, ddof=1)) for w in windows]
    assert column(rows_of(work, "hurst.csv"), "hurst", site="007") == approx([np.polyfit(np.log(sizes), np.log(ranges), 1)[0]])
    assert column(rows_of(work, "hurst.csv"), "simple_hurst", site="007") == approx([np.log(ranges[0]) / np.log(64)])


def check_least(fit, names, criterion):
    def of_logs(logs):
        return criterion({**fit["parameters"], **dict(zip(names, np.exp(logs)))})

    found = np.log([fit["parameters"][name] for name in names])
    assert fit["converged"] and fit["criterion"] == approx(of_logs(found))
    assert optimize.minimize(of_logs, found + 0.1, method="Nelder-Mead").fun > fit["criterion"] * (1 - 1e-7)


@pytest.mark.parametrize("ranks", [1, 3])
def test_weighted_least_squares_minimises_cressies_sum_and_then_kriges(work, ranks):
    field, _, _ = globe(work, 400)
    job = {"data": GLOBE, "model": {"fixed": {"smoothness": 1.3}}, "explore": True, "fit": "wls", "validate": {}}
    summary = work.run(job, ranks=ranks)
    h, pairs, gamma = (column(rows_of(work, "variogram.csv"), name, direction="all") for name in ("distance", "pairs", "matheron"))
    check_least(summary["fit"], ["variance", "range", "nugget"],
                lambda p: np.sum(pairs * (gamma / (p["variance"] + p["nugget"] - matern(h, p)) - 1) ** 2))
    assert "loglik" not in summary["fit"] and 0.85 < summary["validate"]["coverage95"] <= 1
    started = work.run({**job, "fit": {"start": "wls"}}, ranks=ranks)["fit"]
    assert started["converged"] and started["loglik"] > field.loglik(summary["fit"]["parameters"])


def test_in_time_it_fits_the_correlations_between_sites(work):
    series = stations(work, days=np.arange(400))
    late = series.part(series.points[:, 2] >= 20)
    z = late.values.reshape(-1, 5)
    z = (z - z.mean(axis=0)) / z.std(axis=0)
    h = np.linalg.norm(SITES[:, None] - SITES, axis=2)

    def criterion(p):
        total = p["variance"] + p["nugget"]
        observed = [z[: 380 - u].T @ z[u:] / 380 for u in range(4)]
        terms = [(380 - u) * ((1 - observed[u]) / (1 - gneiting(h, 0, u, p) / total) - 1) ** 2 for u in range(4)]
        return np.triu(terms[0], 1).sum() + np.sum(terms[1:])

    fit = work.run({"data": DATA, "train": {"time": {"from": "2001-02-19"}}, "fit": "wls",
                    "model": {"family": "gneiting", "fixed": {"time_shape": GNEITING["time_shape"]}}}, ranks=2)["fit"]
    check_least(fit, ["range", "time_range", "interaction", "nugget"], criterion)
    assert fit["parameters"]["variance"] + fit["parameters"]["nugget"] == approx(late.values.var(ddof=1), rel=1e-5)
