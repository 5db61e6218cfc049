"""Measures the speed targets, each as a ratio within one run. docs/performance.md has the method.

    bench.py BUILD [dense] [peers]
"""
import csv
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(sys.argv[1]).resolve()
WORK = BUILD / "bench"
PRECIPITATION = ROOT / "input" / "usprecip-1948-04.csv"
HEIGHT = {
    "data": {
        "file": str(ROOT / "input" / "hgt500-144x73.nc"),
        "value": "HGT",
        "select": {"time": "1958-01-01"},
    },
    "mean": ["constant", "latitude-harmonic"],
}
GRID = {
    **HEIGHT,
    "model": {"fixed": {"variance": 9000, "range": 1500, "smoothness": 1.7, "nugget": 1}},
    "predict": {"grid": {"step": 4}},
}

Tree = dict[str, Any]


def launch(ranks: int, *words: object) -> str:
    """Runs a program with one BLAS thread a rank, and returns what it printed."""
    launcher = shlex.split(os.environ.get("MPIRUN", "mpirun"))
    command = [*launcher, "-n", str(ranks), *map(str, words)]
    done = subprocess.run(
        command, env={**os.environ, "OPENBLAS_NUM_THREADS": "1"}, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{shlex.join(command)} failed:\n{done.stderr}")
    return done.stdout


def write_job(name: str, job: Tree) -> Path:
    path = WORK / f"{name}.yaml"
    path.write_text(json.dumps({**job, "output": str(WORK / name)}))
    return path


def run(name: str, job: Tree, ranks: int = 2, rounds: int = 1) -> Tree:
    """The summary of the fastest of some runs of the program."""
    summaries = []
    for _ in range(rounds):
        launch(ranks, BUILD / "orbkrig", "run", write_job(name, job))
        summaries.append(json.loads((WORK / name / "summary.json").read_text()))
    return min(summaries, key=lambda summary: summary["seconds"]["total"])


def show(what: str, ratio: float, target: str, detail: str) -> None:
    """A target is "<= N", ">= N", or empty for a figure that has none."""
    verdict = ""
    if target:
        sign, bound = target.split()
        met = ratio <= float(bound) if sign == "<=" else ratio >= float(bound)
        verdict = "met" if met else "MISSED"
    print(f"{what:<46}{ratio:>8.3g}  {target:<8}{verdict:<8}{detail}", flush=True)


def bench_evaluation() -> Tree:
    job = write_job("bare", GRID)
    bare = json.loads(launch(2, BUILD / "tests" / "bench" / "dense", job))
    print(f"n = {bare['n']} on 2 ranks: pdpotrf {bare['pdpotrf']:.2f} s, "
          f"dgemm {bare['dgemm_rate'] / 1e9:.1f} Gflop/s")
    for what, key, target in [("likelihood", "evaluation", "<= 1.10"),
                              ("the first, with its page faults,", "first_evaluation", "")]:
        show(f"{what} / pdpotrf", bare[key] / bare["pdpotrf"], target, f"{bare[key]:.2f} s")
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
    one, two = (run("grid", GRID, ranks, rounds=2) for ranks in (1, 2))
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


def write_table(name: str, rows: list[Tree]) -> str:
    with open(WORK / name, "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return str(WORK / name)


def run_peers() -> dict[str, float]:
    """R gets both cores, through the threads of the same OpenBLAS."""
    script = Path(__file__).with_name("peers.R")
    try:
        done = subprocess.run(["Rscript", script, WORK], capture_output=True, text=True,
                              env={**os.environ, "OPENBLAS_NUM_THREADS": "2"})
    except FileNotFoundError:
        sys.exit("The comparison with R needs `make deps-bench`.")
    if done.returncode:
        sys.exit(f"{done.stderr}The comparison with R failed; it needs `make deps-bench`.")
    pairs = (line.split("=") for line in done.stdout.splitlines() if line.count("=") == 1)
    return {name: float(value) for name, value in pairs}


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

    peers = run_peers()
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


def main() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    parts = {"dense": bench_dense, "peers": bench_peers}
    for name in sys.argv[2:] or parts:
        if name not in parts:
            sys.exit(f"There is no part '{name}'; choose from: {', '.join(parts)}")
        parts[name]()


if __name__ == "__main__":
    main()
