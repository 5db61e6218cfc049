"""Runs the program and its peers, and prints ratios."""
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


def computing(summary: Tree) -> float:
    """The seconds of a run but for its files."""
    seconds = summary["seconds"]
    return seconds["total"] - seconds["read"] - seconds["write"]


def show(what: str, ratio: float, target: str, detail: str) -> None:
    """A target is "<= N", ">= N", or empty for a figure that has none."""
    verdict = ""
    if target:
        sign, bound = target.split()
        met = ratio <= float(bound) if sign == "<=" else ratio >= float(bound)
        verdict = "met" if met else "MISSED"
    print(f"{what:<46}{ratio:>8.3g}  {target:<8}{verdict:<8}{detail}", flush=True)


def write_table(name: str, rows: list[Tree]) -> str:
    with open(WORK / name, "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return str(WORK / name)


def run_peers(name: str) -> dict[str, float]:
    """R gets both cores, through the threads of the same OpenBLAS."""
    script = Path(__file__).with_name(name)
    try:
        done = subprocess.run(["Rscript", script, WORK], capture_output=True, text=True,
                              env={**os.environ, "OPENBLAS_NUM_THREADS": "2"})
    except FileNotFoundError:
        sys.exit("The comparison with R needs `make deps-bench`.")
    if done.returncode:
        sys.exit(f"{done.stderr}The comparison with R failed; it needs `make deps-bench`.")
    pairs = (line.split("=") for line in done.stdout.splitlines() if line.count("=") == 1)
    return {name: float(value) for name, value in pairs}
