"""The time to read a table, by its length."""
import numpy as np
from measure import WORK, run, show


def seconds(rows: int) -> float:
    random, path = np.random.default_rng(1), WORK / f"rows-{rows}.csv"
    places, site = random.uniform(-80, 80, (1000, 2)), np.arange(rows) % 1000
    dates = np.datetime64("1990-01-01") + np.arange(rows) // 1000
    with open(path, "w") as file:
        file.write("site,date,lon,lat,value\n")
        file.writelines(f"S{s},{date.item():%d/%m/%Y},{places[s, 0]:.4f},{places[s, 1]:.4f},{value:.3f}\n"
                        for s, date, value in zip(site, dates, random.normal(size=rows)))
    job = {"data": {"file": str(path), "site": "site", "time": "date"}, "fit": "none",
           "model": {"family": "exponential", "fixed": {"variance": 1, "range": 1, "nugget": 1}}}
    return run("rows", job, ranks=1, rounds=3)["seconds"]["read"]


def bench_reading() -> None:
    print("A table of 1,000 sites with dates, read and checked on one rank")
    short, long = seconds(200000), seconds(2000000)
    show("2,000,000 rows / 200,000", long / short, "<= 12", f"{long:.3g} s and {short:.3g} s")
