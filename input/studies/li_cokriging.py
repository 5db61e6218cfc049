"""Li (2018), Simulations II and III: the increase in prediction error (IPE) of cokriging with a
fitted model over cokriging with the true one.

    li_cokriging.py [REPLICATES]
"""
import sys
from typing import Callable

import numpy as np
from runner import read, run, write

PLACES, EXACT = 500, {"nugget.a": 0, "nugget.b": 0}
TARGETS = np.array([(lon, lat) for lat in (-60, -30, 0, 30, 60) for lon in (0, 90, 180, 270)], float)
RATES, RHO = np.array([[2, 3], [3, 2.5]]), np.array([[1, 0.185], [0.185, 1]])
B = np.array([[1 / 2, 1 / 4], [1 / 4, 2 / 3]])
MODELS = {
    "ME": {"family": "multi-sphere-exponential", "fixed": EXACT},
    "LMC": {"structures": [{"family": "exponential"}], "distance": "great-circle", "fixed": {**EXACT, "range": 5000}},
}

Covariance = Callable[[np.ndarray, int, int], np.ndarray]


def matern(chord: np.ndarray, i: int, j: int) -> np.ndarray:
    return RHO[i, j] * (1 + RATES[i, j] * chord) * np.exp(-RATES[i, j] * chord)


def series(chord: np.ndarray, i: int, j: int) -> np.ndarray:
    """The sum of b^n Pn from n = 1 on."""
    return ((1 - B[i, j]) ** 2 + B[i, j] * chord**2) ** -0.5 - 1


def matrix(covariance: Covariance, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    def vectors(places: np.ndarray) -> np.ndarray:
        lon, lat = np.radians(places).T
        return np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]

    chord = np.linalg.norm(vectors(rows)[:, None] - vectors(columns), axis=2)
    return np.block([[covariance(chord, i, j) for j in range(2)] for i in range(2)])


def show(label: str, covariance: Covariance, places: np.ndarray, values: np.ndarray) -> None:
    """Each replicate is a time. The ridge keeps the smooth series' matrix regular."""
    count = len(places)
    best = [own @ np.linalg.solve(matrix(covariance, at, at) + 1e-10 * np.eye(2 * PLACES), matrix(covariance, at, TARGETS)[:, :len(TARGETS)])
            for at, own in zip(places, values)]
    data = write("li.csv", lon=places[..., 0].ravel(), lat=places[..., 1].ravel(), time=np.repeat(np.arange(count), PLACES),
                 a=values[:, :PLACES].ravel(), b=values[:, PLACES:].ravel())
    lon, lat = np.tile(TARGETS.T, count)
    points = write("li-targets.csv", lon=lon, lat=lat, time=np.repeat(np.arange(count), len(TARGETS)))
    for name, model in MODELS.items():
        for method in ("wls", "reml"):
            run("li", {"data": {"file": data, "time": "time", "value": ["a", "b"]}, "model": model,
                       "fit": {"method": method, "each_time": True}, "predict": {"points": points}})
            ipe = np.mean((read("li/prediction.csv")["a"].reshape(count, -1) - best) ** 2, axis=0)
            print(f"{label},{name},{method},{ipe.mean():.3g},{ipe.min():.3g},{ipe.max():.3g}", flush=True)


def main() -> None:
    count, random = int(sys.argv[1]) if sys.argv[1:] else 100, np.random.default_rng(1)
    places = np.dstack([random.uniform(0, 360, (count, PLACES)), np.degrees(np.arcsin(random.uniform(-1, 1, (count, PLACES))))])
    print("simulation,model,method,mean_ipe,least,most")
    show("II", matern, places, np.array([np.linalg.cholesky(matrix(matern, at, at)) @ random.standard_normal(2 * PLACES) for at in places]))
    points = write("li-places.csv", lon=places[..., 0].ravel(), lat=places[..., 1].ravel(), time=np.repeat(np.arange(count), PLACES))
    run("li-series", {"predict": {"points": points}, "simulate": {"axes": 1, "terms": [(B**n).tolist() for n in range(1, 61)]}})
    draws = read("li-series/simulation.csv")
    show("III", series, places, np.hstack([draws[f"value{i}_1"].reshape(count, -1) for i in (1, 2)]))


if __name__ == "__main__":
    main()
