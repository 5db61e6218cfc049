"""The textbook formulas in NumPy, which share no code with the program."""
from dataclasses import dataclass

import numpy as np
from scipy import special, stats
from scipy.spatial.distance import cdist


def in_space(lon, lat):
    lon, lat = np.radians(lon), np.radians(lat)
    return 6371 * np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]


def matern(h, p):
    x, v = np.maximum(h / p["range"], 1e-100), p["smoothness"]
    with np.errstate(all="ignore"):
        shape = 2 ** (1 - v) / special.gamma(v) * x**v * special.kv(v, x)
    return p["variance"] * np.where(h == 0, 1, shape)


@dataclass
class Field:
    points: np.ndarray
    terms: np.ndarray
    values: np.ndarray
    covariance: object = matern

    def matrix(self, p):
        return self.covariance(cdist(self.points, self.points), p) + p["nugget"] * np.eye(len(self.points))

    def coefficients(self, p):
        weighted = np.linalg.solve(self.matrix(p), self.terms)
        return np.linalg.solve(self.terms.T @ weighted, weighted.T @ self.values)

    def loglik(self, p, reml=False):
        s, x = self.matrix(p), self.terms
        r = self.values - x @ self.coefficients(p)
        total = len(r) * np.log(2 * np.pi) + np.linalg.slogdet(s)[1] + r @ np.linalg.solve(s, r)
        if reml:
            total += np.linalg.slogdet(x.T @ np.linalg.solve(s, x))[1] - x.shape[1] * np.log(2 * np.pi)
        return -total / 2

    def krige(self, p, points, terms):
        """Means and variances, from the system with Lagrange multipliers."""
        width = self.terms.shape[1]
        system = np.block([[self.matrix(p), self.terms], [self.terms.T, np.zeros((width, width))]])
        sides = np.r_[self.covariance(cdist(self.points, points), p), terms.T]
        weights = np.linalg.solve(system, sides)
        sill = self.covariance(np.zeros(1), p)[0]
        return self.values @ weights[: len(self.values)], sill - np.sum(weights * sides, axis=0)

    def part(self, rows):
        return Field(self.points[rows], self.terms[rows], self.values[rows], self.covariance)

    def errors(self, p, test):
        """Errors and their variances at the flagged rows, predicted from the others."""
        means, variances = self.part(~test).krige(p, self.points[test], self.terms[test])
        return self.values[test] - means, variances + p["nugget"]


def scores(errors, variances):
    sd = np.sqrt(variances)
    z, edge = errors / sd, stats.norm.ppf(0.975) * sd
    crps = sd * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))
    return {
        "rmse": np.sqrt(np.mean(errors**2)),
        "mae": np.mean(np.abs(errors)),
        "crps": np.mean(crps),
        "log_score": -np.mean(stats.norm.logpdf(errors, scale=sd)),
        "coverage95": np.mean(np.abs(errors) <= edge),
        "interval_score": np.mean(2 * edge + 40 * np.maximum(np.abs(errors) - edge, 0)),
    }


TRUTH = {"variance": 4.0, "range": 1500.0, "smoothness": 1.3, "nugget": 0.2}


def simulate(points, p=TRUTH, covariance=matern, seed=1):
    field = Field(points, np.ones((len(points), 1)), None, covariance)
    noise = np.random.default_rng(seed).standard_normal(len(points))
    field.values = 10 + np.linalg.cholesky(field.matrix(p)) @ noise
    return field


def globe(work, n=150):
    """Writes a simulated global field to globe.csv, and returns it with its coordinates."""
    random = np.random.default_rng(n)
    lon, lat = random.uniform(-180, 180, n), np.degrees(np.arcsin(random.uniform(-1, 1, n)))
    field = simulate(in_space(lon, lat))
    work.table("globe.csv", lon=lon, lat=lat, third=np.arange(n) % 3, z=field.values)
    return field, lon, lat


def plane(work, n=120, p={**TRUTH, "range": 15.0}, covariance=matern, stretch=np.eye(2)):
    xy = np.random.default_rng(n).uniform(0, 100, (n, 2))
    field = simulate(xy @ stretch, p, covariance)
    work.table("plane.csv", x=xy[:, 0], y=xy[:, 1], z=field.values)
    return field, xy


GLOBE = {"file": "globe.csv", "value": "z"}
PLANE = {"file": "plane.csv", "value": "z"}
