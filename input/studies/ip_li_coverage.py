"""Ip and Li (2015), section 4: the coverage of 95% intervals under estimated, time-varying parameters.

    ip_li_coverage.py [REPLICATES]
"""
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from runner import read, run, write

TIMES = 30
X, Y = (axis.ravel() for axis in np.meshgrid(np.linspace(0, 1, 6), np.linspace(0, 1, 5)))
RESERVED = np.isin(np.arange(len(X)), [7, 10, 19, 22])
KNOWN = {"smoothness": 1.5, "nugget": 0, "time_shape": 1}


def autoregression(random: np.random.Generator, constant: float, first: float, second: float) -> np.ndarray:
    values = [constant / (1 - first - second)] * 2
    for shock in random.standard_normal(100 + TIMES):
        values.append(constant + first * values[-1] + second * values[-2] + shock)
    return np.array(values[-TIMES:])


def score(draws: np.ndarray, draw: int) -> list[float]:
    data = write(f"ip-li-{draw % 2}.csv", x=draws["x"], y=draws["y"], time=draws["time"], value=draws[f"value_{draw + 1}"],
                 reserved=[RESERVED[np.argmin(np.hypot(X - x, Y - y))] for x, y in zip(draws["x"], draws["y"])])
    scores = run(f"ip-li-{draw % 2}", {"data": {"file": data, "time": "time"}, "test": {"reserved": 1}, "validate": "holdout",
                                       "model": {"fixed": KNOWN, "varying": ["variance", "range"]}}, ranks=1)["validate"]
    return [scores["coverage95"], scores["rmse"] ** 2]


def main() -> None:
    count, random = int(sys.argv[1]) if sys.argv[1:] else 500, np.random.default_rng(1)
    series = {"range": (1 / autoregression(random, 2, 0.5, 0)).tolist(), "variance": autoregression(random, 4, 0.8, -0.5).tolist()}
    print("decay,coverage95,standard_error,mspe")
    for decay in (50, 200):
        # Lags count as shares of the longest, as in their application.
        model = {"fixed": {**KNOWN, "time_range": (TIMES - 1) / 0.3, "decay": decay}, "varying": series}
        run("ip-li", {"model": model, "simulate": {"count": count}, "seed": decay,
                      "predict": {"points": write("ip-li.csv", x=X, y=Y), "times": {"from": 1, "to": TIMES}}})
        draws = read("ip-li/simulation.csv")
        with ThreadPoolExecutor(2) as pool:
            halves = pool.map(lambda half: [score(draws, draw) for draw in range(half, count, 2)], range(2))
            coverage, squares = np.array(sum(halves, [])).T
        print(f"{decay},{coverage.mean():.4f},{coverage.std() / count**0.5:.4f},{squares.mean():.4f}", flush=True)


if __name__ == "__main__":
    main()
