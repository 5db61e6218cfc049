"""The sparse engine on simulated global data, and beside R's spam and fields."""
import csv

import numpy as np
from measure import PRECIPITATION, WORK, Tree, computing, run, run_peers, show, write_table

GIVEN = {"variance": 1, "range": 100, "smoothness": 0.5, "nugget": 0.1}


def globe_job(n: int, waves: int) -> Tree:
    """Uniform points with noise and an exponential field, which is a sum of random waves."""
    random = np.random.default_rng(1)
    lon, lat = random.uniform(-np.pi, np.pi, n), np.arcsin(random.uniform(-1, 1, n))
    points = 6371 * np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    values = random.normal(0, GIVEN["nugget"] ** 0.5, n)
    for _ in range(waves):
        wave = random.standard_normal(3) / random.standard_normal() / GIVEN["range"]
        values += np.sqrt(2 / waves) * np.cos(points @ wave + random.uniform(0, 2 * np.pi))
    path = WORK / f"globe-{n}.csv"
    np.savetxt(path, np.c_[np.degrees(lon), np.degrees(lat), values], fmt="%.9f", delimiter=",",
               header="lon,lat,z", comments="")
    taper = {"family": "wendland1", "neighbours": 60}
    return {"data": str(path), "model": {"fixed": GIVEN, "taper": taper}}


def bench_sparse() -> None:
    job = globe_job(100_000, 1000)
    once = run("globe", job, rounds=3)
    seconds = once["seconds"]
    print(f"100000 points on 2 ranks: analysis {seconds['analyse']:.2f} s, "
          f"numeric factorisation {seconds['factor']:.2f} s")
    show("searching and filling / evaluation", seconds["assemble"] / computing(once), "<= 0.25",
         f"{seconds['assemble']:.2f} s of {computing(once):.2f} s")
    models = {"tapered": {**job["model"], "fixed": {"smoothness": 0.5}}, "Wendland": {"family": "wendland"}}
    for name, model in models.items():
        summary = run("globe-fit", {**job, "model": model})
        fit = summary["fit"]
        each = summary["seconds"]["factor"] / fit["factorizations"]
        show(f"three-parameter {name} fit / factorisation", computing(summary) / each, "<= 25",
             f"{computing(summary):.1f} s, {fit['nonzero_share'] * 100_000:.0f} a row, "
             f"{fit['analyses']} analyses, converged: {fit['converged']}")
    large = run("million", globe_job(1_000_000, 20))
    show("1000000 points / 100000", computing(large) / computing(once), "<= 40", f"{computing(large):.1f} s")
    show("their memory on both ranks, in GB", 2 * large["memory"]["peak_bytes"] / 1e9, "<= 12", "")


def bench_peers() -> None:
    once = run("globe", globe_job(100_000, 1000), rounds=3)
    with open(PRECIPITATION, newline="") as file:
        stations = [{"lon": row["lon"], "lat": row["lat"], "z": row["anomaly"]}
                    for row in csv.DictReader(file) if row["observed"] == "1"]
    targets = [{"lon": -125 + 0.145 * i, "lat": 25 + 0.096 * j} for j in range(250) for i in range(400)]
    given = {"variance": 0.7, "range": 200, "smoothness": 0.6, "nugget": 0.03}
    krige = run("tapered-krige", {
        "data": write_table("all-stations.csv", stations),
        "model": {"fixed": given, "taper": {"family": "wendland1", "range": 250}},
        "predict": {"points": write_table("many-targets.csv", targets)}}, rounds=3)
    write_table("tapered.csv", [{**GIVEN, "taper": once["taper"]["range"]}, {**given, "taper": 250}])

    peers = run_peers("sparse.R")
    print(f"100000 points; {len(stations)} stations and {len(targets)} targets; beside R")
    show("evaluation with spam and fields / ours", peers["evaluation"] / computing(once), ">= 5",
         f"{peers['evaluation']:.1f} s and {computing(once):.2f} s, "
         f"results within {abs(peers['loglik'] - once['fit']['loglik']):.1g}")
    theirs, ours = peers["setup"] + peers["part"] * peers["scale"], krige["seconds"]["total"]
    show("tapered kriging with fields / ours", theirs / ours, ">= 10",
         f"{theirs:.0f} s, scaled from a part, and {ours:.2f} s, results within {peers['gap']:.1g}")
