"""Demel (2013), sections 2.3 and 2.4: error and time of tapered and full cokriging.

    demel_tapers.py [MOST_LOCATIONS]
"""
import sys

import numpy as np
from runner import Tree, run, write

EXACT = {"nugget.a": 0, "nugget.b": 0}
EXPONENTIAL = {"family": "multi-exponential", "fixed": {
    **EXACT, "variance.a": 2**0.5, "variance.b": 1, "range.a": 2**0.5, "range.b": 1, "range.a.b": 1, "correlation.a.b": 1}}


def job_at(places: np.ndarray, targets: np.ndarray) -> Tree:
    """The errors are expectations, so the values do not matter."""
    a, b = np.random.default_rng(1).standard_normal((2, len(places)))
    return {"data": {"file": write("demel.csv", x=places[:, 0], y=places[:, 1], a=a, b=b), "value": ["a", "b"]}, "mean": [],
            "predict": {"points": write("demel-targets.csv", x=targets[:, 0], y=targets[:, 1]), "covariances": False}}


def show(label: str, job: Tree, model: Tree, tapers: list[Tree]) -> None:
    full = run("demel", {**job, "model": model, "engine": "dense"})["seconds"]["factor"]
    for taper in tapers:
        seconds = run("demel", {**job, "model": {**model, "taper": taper}})["seconds"]
        cost = run("demel", {**job, "model": {**model, "taper": {**taper, "cost": True}}})["taper"]
        print(f"{label},{taper['family']},{cost['optimal_mspe']:.4g},{cost['mspe']:.4g},"
              f"{full:.3g},{seconds['analyse'] + seconds['factor']:.3g}", flush=True)


def main() -> None:
    most, random = int(sys.argv[1]) if sys.argv[1:] else 8100, np.random.default_rng(1)
    print("model,locations,taper,full_mspe,tapered_mspe,full_seconds,tapered_seconds")
    line = np.linspace(0, 1, 50)
    for n in (n for n in (400, 1600, 3600, 8100) if n <= most):
        job = job_at(random.random((n, 2)), np.r_[np.c_[line, line], np.c_[line, 1 - line]])
        show(f"exponential,{n}", job, EXPONENTIAL, [{"family": "askey", "range": 0.1, "shape": 7, "alpha": 1}])
    for side in (side for side in (15, 35, 50) if side**2 + (side - 1) ** 2 <= most):
        axis = np.linspace(0, 100, side)
        places = np.array([(x, y) for own in (axis, (axis[1:] + axis[:-1]) / 2) for x in own for y in own])
        job = job_at(places, random.uniform(0, 100, (500, 2)))
        for smoothness in (0.5, 1.5, 2.5):
            fixed = {**EXACT, "variance.a": 1, "variance.b": 1, "range": 1, "correlation.a.b": 0.5,
                     "smoothness.a": smoothness, "smoothness.b": smoothness}
            tapers = [{"family": "askey", "shape": 8}, {"family": "wendland1"}, {"family": "wendland2"}]
            show(f"matern {smoothness},{len(places)}", job, {"fixed": fixed}, [{**t, "range": 10, "alpha": 0.5} for t in tapers])


if __name__ == "__main__":
    main()
