"""Simulated station series, and the space-time formulas in NumPy."""
import csv
from dataclasses import dataclass

import numpy as np
from reference import Field, matern
from scipy.spatial.distance import cdist

START = np.datetime64("2001-01-30")
SITES = np.array([[0, 0], [30, 5], [10, 40], [55, 35], [80, 0.0]])
NAMES = ["007", "7", "north", "east", "far"]
DATA = {"file": "wide.csv", "sites": "sites.csv", "site": "id", "time": "date", "value": "z"}


@dataclass
class Series(Field):
    """Points are (x, y, t), and the covariance takes h, hx and u."""

    def between(self, p, a, b):
        return self.covariance(cdist(a[:, :2], b[:, :2]), *(np.subtract.outer(a[:, i], b[:, i]) for i in (0, 2)), p)

    def matrix(self, p):
        return self.between(p, self.points, self.points) + p["nugget"] * np.eye(len(self.points))

    def part(self, rows):
        return Series(self.points[rows], self.terms[rows], self.values[rows], self.covariance)

    def krige(self, p, points, terms):
        system = np.block([[self.matrix(p), self.terms], [self.terms.T, np.zeros((1, 1))]])
        sides = np.r_[self.between(p, self.points, points), terms.T]
        weights = np.linalg.solve(system, sides)
        return self.values @ weights[:-1], p["variance"] - np.sum(weights * sides, axis=0)


def gneiting(h, hx, u, p):
    spread = 1 + (abs(u) / p["time_range"]) ** p["time_shape"]
    return p["variance"] * np.exp(-h / p["range"] / spread ** (p["interaction"] / 2)) / spread


def drifting(h, hx, u, p):
    wind = np.maximum(0, 1 - abs(hx - p["drift_speed"] * u) / (2 * abs(p["drift_speed"])))
    return (1 - p["drift_weight"]) * gneiting(h, hx, u, p) + p["drift_weight"] * p["variance"] * wind


def separable(h, hx, u, p):
    return matern(h, p) * np.maximum(1 - abs(u) / p["time_range"], 0) ** 4 * (1 + 4 * abs(u) / p["time_range"])


def wendland_time(h, hx, u, p):
    q = 1 + h / p["range"]
    return p["variance"] * np.maximum(1 - abs(u) / p["time_range"] * q ** p["interaction"], 0) ** 3.5 / q**2.5


def wendland_space(h, hx, u, p):
    q = 1 + abs(u) / p["time_range"]
    return p["variance"] * np.maximum(1 - h / p["range"] * q ** p["interaction"], 0) ** 3.5 / q**2.5


def ma1(h, hx, u, p):
    return p["variance"] * sum(share * np.exp(-h / p[f"range{i}"]) * ((u == 0) + p[f"lag{i}"] * (abs(u) == 1))
                               for i, share in [(1, p["weight"]), (2, 1 - p["weight"])])


BASE = {"variance": 2, "nugget": 0.2, "range": 90, "time_range": 4.5}
GNEITING = {**BASE, "time_range": 1.5, "time_shape": 1.2, "interaction": 0.6}
MODELS = {
    "gneiting": ({"family": "gneiting"}, gneiting, GNEITING, "dense"),
    "drift": ({"family": "gneiting", "drift": True}, drifting, {**GNEITING, "drift_weight": 0.4, "drift_speed": 30}, "dense"),
    "separable": ({"family": "separable", "space": "matern", "time": "wendland"}, separable, {**BASE, "smoothness": 0.8}, "sparse"),
    "wendland-time": ({"family": "gneiting-wendland-time"}, wendland_time, {**BASE, "interaction": 0.5}, "sparse"),
    "wendland-space": ({"family": "gneiting-wendland-space"}, wendland_space, {**BASE, "range": 70, "interaction": 0.5}, "sparse"),
    "ma1": ({"family": "ma1"}, ma1, {"variance": 2, "nugget": 0.2, "range1": 80, "range2": 20, "lag1": 0.4,
                                     "lag2": -0.1, "weight": 0.7}, "sparse"),
}


def stations(work, covariance=gneiting, p=GNEITING, days=np.arange(24), cycle=0):
    """Writes a simulated wide table with two gaps, and returns the series without them."""
    points = np.array([[*site, day] for day in days for site in SITES])
    series = Series(points, np.ones((len(points), 1)), None, covariance)
    series.values = 10 + np.linalg.cholesky(series.matrix(p)) @ np.random.default_rng(1).standard_normal(len(points))
    series.values += cycle * np.cos(2 * np.pi * points[:, 2] / 365.25)
    kept = ~np.isin(np.arange(len(points)), [7, 93])
    cells = np.where(kept, series.values, np.nan).reshape(-1, 5)
    work.table("sites.csv", id=NAMES, x=SITES[:, 0], y=SITES[:, 1])
    work.table("wide.csv", date=START + days, **dict(zip(NAMES, cells.T)))
    return series.part(kept)


def rows_of(work, name):
    return list(csv.DictReader((work.out / name).read_text().splitlines()))
