"""Dynamic regressions of Li's size, 36 regions and 144 months: do 95% intervals hold the truth, and is the generating
model chosen? The driver's coefficient is constant, varies in time, or varies in space and time.

    li_regression.py [REPLICATES [COMPARED [MONTHS]]]
"""
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from runner import Tree, read, run, write

REPLICATES, COMPARED, MONTHS = [*map(int, sys.argv[1:]), *(200, 20, 144)[len(sys.argv) - 1:]]
X, Y = (axis.ravel() for axis in np.meshgrid(range(6), range(6)))
NEAR = np.abs(X - X[:, None]) + np.abs(Y - Y[:, None]) == 1
KINDS = ["constant", "time", "space-time"]
COEFFICIENTS = {"constant": 5, "z": 0.8, "z.lag1": -0.5}
FIELD = {"nugget": 0.3, "variance": 1, "correlation": 0.6, "phi": 8}


def process(random: np.random.Generator, steps: int, correlation: float, root: np.ndarray) -> np.ndarray:
    values = [root @ random.standard_normal(root.shape[1])]
    for _ in range(steps - 1):
        values.append(correlation * values[-1] + np.sqrt(1 - correlation**2) * root @ random.standard_normal(root.shape[1]))
    return np.array(values)


def graph_root(variance: float, phi: float) -> np.ndarray:
    laplacian = np.diag(NEAR.sum(1)) - NEAR
    shape = np.linalg.inv(np.eye(36) + phi * laplacian / np.linalg.eigvalsh(laplacian)[-1])
    return np.linalg.cholesky(variance * shape / shape.diagonal().mean())


def simulate(name: str, kind: str, replicate: int) -> np.ndarray:
    """Writes the data and the driver, and returns the true coefficient by month and region."""
    random = np.random.default_rng([KINDS.index(kind), replicate])
    z = process(random, MONTHS + 1, 0.8, np.eye(1))
    root = {"constant": np.zeros((36, 1)), "time": np.full((36, 1), 0.5), "space-time": graph_root(0.25, 8)}[kind]
    slope = COEFFICIENTS["z"] + process(random, MONTHS, 0.7, root)
    value = (COEFFICIENTS["constant"] + slope * z[1:] + COEFFICIENTS["z.lag1"] * z[:-1]
             + process(random, MONTHS, FIELD["correlation"], graph_root(FIELD["variance"], FIELD["phi"]))
             + np.sqrt(FIELD["nugget"]) * random.standard_normal((MONTHS, 36)))
    write(f"{name}-z.csv", t=np.arange(-1, MONTHS), z=z)
    write(f"{name}.csv", site=np.tile(range(36), MONTHS), x=np.tile(X, MONTHS), y=np.tile(Y, MONTHS),
          t=np.repeat(range(MONTHS), 36), value=value.ravel())
    return slope


def fit(name: str, kind: str) -> Tree:
    covariate = {"file": f"{name}-z.csv", "value": "z", "lags": [0, 1], "coefficient": kind}
    return run(name, {"data": {"file": f"{name}.csv", "site": "site", "time": "t", "value": "value"},
                      "dynamic": {"graph": "li-pairs.csv", "covariates": [covariate], "points": 256}}, ranks=1)["dynamic"]


def replicate_once(name: str, kind: str, replicate: int) -> dict[str, float]:
    slope = simulate(name, kind, replicate)
    fits = {kind: fit(name, kind)}
    marginals = {**fits[kind]["coefficients"], **fits[kind]["hyperparameters"]}
    found = {f"covers {key}": marginals[key]["lower"] < truth < marginals[key]["upper"]
             for key, truth in {**COEFFICIENTS, **FIELD}.items()}
    if kind != "constant":
        table = read(f"{name}/coefficients.csv")
        truth = slope[table["time"].astype(int), table["site"].astype(int) if kind == "space-time" else 0]
        found["covers the varying coefficient"] = np.mean((table["lower"] < truth) & (truth < table["upper"]))
    if replicate < COMPARED:
        fits.update({other: fit(name, other) for other in KINDS if other != kind})
        for criterion, sign in (("dic", 1), ("conditional_dic", 1), ("waic", 1), ("log_marginal_likelihood", -1)):
            found[f"chosen by {criterion}"] = min(KINDS, key=lambda k: sign * fits[k][criterion]) == kind
        found["within 2 of the least dic"] = fits[kind]["dic"] < 2 + min(own["dic"] for own in fits.values())
    return found


def main() -> None:
    write("li-pairs.csv", a=np.nonzero(NEAR)[0], b=np.nonzero(NEAR)[1])
    print("generated,what,share,replicates")
    for kind in KINDS:
        count = COMPARED if kind == "space-time" else REPLICATES
        with ThreadPoolExecutor(2) as pool:
            rows = sum(pool.map(lambda half: [replicate_once(f"li-{half}", kind, r) for r in range(half, count, 2)], range(2)), [])
        for what in rows[0]:
            shares = [row[what] for row in rows if what in row]
            print(f"{kind},{what},{np.mean(shares):.3f},{len(shares)}", flush=True)


if __name__ == "__main__":
    main()
