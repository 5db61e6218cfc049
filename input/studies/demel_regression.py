"""Functional regressions of Demel's size, 105 sites, 22 years and 245 days: do 95% bands hold the true weights?

    demel_regression.py [REPLICATES]
"""
import sys

import numpy as np
from runner import read, run, write

SITES, YEARS, DAYS = 105, 22, np.arange(1, 246)
# Neither is a spline.
WEIGHTS = {"rain": 0.03 * np.exp(-(((DAYS - 150) / 45) ** 2)), "heat": -0.02 * np.sin(2 * np.pi * DAYS / 245)}


def weather(random: np.random.Generator, root: np.ndarray) -> np.ndarray:
    """By year, site and day; neighbouring sites and days are alike."""
    curves = root @ random.standard_normal((YEARS, SITES, len(DAYS)))
    for day in range(1, len(DAYS)):
        curves[..., day] += 0.6 * curves[..., day - 1]
    return curves.reshape(YEARS * SITES, -1)


def main() -> None:
    count, random = int(sys.argv[1]) if sys.argv[1:] else 200, np.random.default_rng(1)
    x, y = random.uniform(0, 650, SITES), random.uniform(0, 330, SITES)
    distances = np.hypot(x - x[:, None], y - y[:, None])
    site, year = np.tile(range(SITES), YEARS), np.repeat(range(YEARS), SITES)
    curves = {name: weather(random, np.linalg.cholesky(np.exp(-distances / 300))).round(3) for name in WEIGHTS}
    file = write("demel-curves.csv", site=np.repeat(site, len(DAYS)), year=np.repeat(year, len(DAYS)),
                 day=np.tile(DAYS, len(site)), **{name: own.ravel() for name, own in curves.items()})
    roots = [np.linalg.cholesky(variance * np.exp(-distances / reach) + 0.2 * np.eye(SITES))
             for variance, reach in zip(random.uniform(0.5, 2, YEARS), random.uniform(50, 200, YEARS))]
    mean = random.normal(40, 5, YEARS)[year] + sum(curves[name] @ WEIGHTS[name] for name in WEIGHTS)
    # Every fifth year has a fifth of the sites, and takes the pooled covariance.
    kept, truth, covered = (year % 5 < 4) | (site % 5 == 0), np.concatenate(list(WEIGHTS.values())), []
    for _ in range(count):
        crop = mean + np.concatenate([root @ random.standard_normal(SITES) for root in roots])
        data = write("demel-crop.csv", site=site[kept], year=year[kept], x=x[site[kept]], y=y[site[kept]], crop=crop[kept])
        run("demel", {"data": {"file": data, "site": "site", "time": "year", "value": "crop"},
                      "functional": {"file": file, "curves": list(WEIGHTS), "boxplots": False}})
        table = read("demel/weights.csv")
        covered.append(((table["lower"] < truth) & (truth < table["upper"])).reshape(len(WEIGHTS), -1).mean(1))
    print("curve,coverage95,standard_error")
    for name, shares in zip(WEIGHTS, np.transpose(covered)):
        print(f"{name},{shares.mean():.4f},{shares.std() / count**0.5:.4f}")


if __name__ == "__main__":
    main()
