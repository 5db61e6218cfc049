"""The dense engine beside bare library calls, and beside R's fields and gstat."""
import csv
import json

from measure import (BUILD, PRECIPITATION, ROOT, Tree, launch, run, run_peers, show, write_job,
                     write_table)

HEIGHT = {
    "data": {
        "file": str(ROOT / "input" / "hgt500-144x73.nc"),
        "value": "HGT",
        "select": {"time": "1958-01-01"},
    },
    "mean": ["constant", "latitude-harmonic"],
    "engine": "dense",
}
GRID = {
    **HEIGHT,
    "model": {"fixed": {"variance": 9000, "range": 1500, "smoothness": 1.7, "nugget": 1}},
    "predict": {"grid": {"step": 4}},
}


def bench_evaluation() -> Tree:
    job = write_job("bare", GRID)
    bare = json.loads(launch(2, BUILD / "tests" / "bench" / "dense", job))
    print(f"n = {bare['n']} on 2 ranks: pdpotrf {bare['pdpotrf']:.2f} s, "
          f"dgemm {bare['dgemm_rate'] / 1e9:.1f} Gflop/s")
    show("likelihood / pdpotrf", bare["evaluation_ratio"], "<= 1.10", "")
    show("the first, with its page faults, / pdpotrf", bare["first_evaluation"] / bare["pdpotrf"], "",
         f"{bare['first_evaluation']:.2f} s")
    show("GSL fill / tabulated fill", bare["bessel_fill"] / bare["fill"], ">= 40",
         f"{bare['bessel_fill']:.2f} s and {bare['fill']:.3f} s")
    show("kriging rate / dgemm rate", bare["kriging_rate"] / bare["dgemm_rate"], ">= 0.70",
         f"{bare['kriging_rate'] / 1e9:.1f} Gflop/s")
    return bare


def bench_fits(bare: Tree) -> None:
    precipitation = {"data": {"file": str(PRECIPITATION), "value": "anomaly"},
                     "train": {"sample": bare["n"]}}
    for name, job in [("precipitation", precipitation), ("height", HEIGHT)]:
        summary = run(name, job)
        fit, seconds = summary["fit"], summary["seconds"]["total"]
        show(f"four-parameter fit of {name} / pdpotrf", seconds / bare["pdpotrf"], "<= 20",
             f"{seconds:.1f} s, {fit['iterations']} iterations, converged: {fit['converged']}")


def bench_ranks(n: int) -> None:
    pairs = [(run("grid", GRID, 1), run("grid", GRID, 2)) for _ in range(5)]
    one, two = sorted(pairs, key=lambda pair: pair[0]["seconds"]["total"] / pair[1]["seconds"]["total"])[2]
    show("1 rank / 2 ranks", one["seconds"]["total"] / two["seconds"]["total"], ">= 1.7",
         f"{one['seconds']['total']:.1f} s and {two['seconds']['total']:.1f} s")
    idle = run("idle", {**GRID, "train": {"sample": 10}})["memory"]["peak_bytes"]
    used = 2 * (two["memory"]["peak_bytes"] - idle)
    show("memory of all ranks / 8 n^2", used / (8 * n * n), "<= 1.3",
         f"{used / 1e6:.0f} MB beyond {2 * idle / 1e6:.0f} MB")


def bench_dense() -> None:
    bare = bench_evaluation()
    bench_fits(bare)
    bench_ranks(bare["n"])


def bench_peers() -> None:
    with open(PRECIPITATION, newline="") as file:
        stations = [row for row in csv.DictReader(file) if row["observed"] == "1"][::3]
    targets = [{"lon": -125 + 0.29 * i, "lat": 25 + 0.24 * j} for j in range(100) for i in range(200)]
    data = {"data": {"file": write_table("stations.csv", stations), "value": "anomaly"}}
    fit = run("peer-fit", {**data, "model": {"fixed": {"smoothness": 1}}}, rounds=3)
    parameters = fit["fit"]["parameters"]
    write_table("parameters.csv", [parameters])
    points = {"points": write_table("targets.csv", targets)}
    krige = run("peer-krige", {**data, "model": {"fixed": parameters}, "predict": points}, rounds=3)

    peers = run_peers("dense.R")
    print(f"{len(stations)} stations and {len(targets)} targets, beside R")
    seconds = fit["seconds"]["total"]
    show("fields' fit / ours", peers["fields_fit"] / seconds, ">= 50",
         f"{peers['fields_fit']:.1f} s and {seconds:.2f} s")
    show("our log-likelihood - fields'", fit["fit"]["loglik"] - peers["fields_loglik"], ">= 0",
         f"{fit['fit']['loglik']:.4f} and {peers['fields_loglik']:.4f}")
    seconds = krige["seconds"]["total"]
    for peer in ("fields", "gstat"):
        show(f"kriging with {peer} / ours", peers[f"{peer}_krige"] / seconds, ">= 10",
             f"{peers[f'{peer}_krige']:.1f} s and {seconds:.2f} s, "
             f"results within {peers[f'{peer}_gap']:.1g}")
