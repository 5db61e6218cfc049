"""What a batch job relies on: checkpoints, predicted needs, large matrices and many ranks."""
import json
import re
import shutil

import cost
import xarray as xr
from dense import GRID, HEIGHT
from measure import BUILD, ROOT, WORK, Tree, launch, run, show, write_job
from sparse import globe_job

PROGRAM = BUILD / "orbkrig"
EVALUATION = {key: value for key, value in GRID.items() if key != "predict"}
CROWDED = ("--oversubscribe",)


def run_file(path: object, ranks: int, *options: str) -> Tree:
    launch(ranks, *options, PROGRAM, "run", path, "--set", f"output={WORK / 'example'}")
    return json.loads((WORK / "example" / "summary.json").read_text())


def bench_checkpoints() -> None:
    summary = run("checkpointed", {**HEIGHT, "train": {"sample": 3000}, "checkpoint": {"every": 0}})
    seconds = summary["seconds"]
    show("checkpoints after every step / a fit", seconds["checkpoint"] / seconds["total"], "<= 0.02",
         f"{seconds['checkpoint']:.3f} s of {seconds['total']:.1f} s")


def bench_requests() -> None:
    jobs = {name: ROOT / "input" / f"{name}.yaml" for name in ("height", "heights", "precipitation")}
    jobs["10226 cells and a grid"] = write_job("predicted-dense", GRID)
    jobs["100000 tapered points"] = write_job("predicted-sparse", globe_job(100_000, 20))
    for name, path in jobs.items():
        said = launch(1, PROGRAM, "check", path, "--ranks", 2)
        gigabytes, seconds = (float(re.findall(rf"{key}: (\S+)", said)[0]) for key in ("memory", "time"))
        summary = run_file(path, 2)
        used, took = summary["memory"]["peak_bytes"] / 1e9, summary["seconds"]["total"]
        show(f"{name}: error of the memory", abs(gigabytes / used - 1), "<= 0.15", f"{gigabytes:.3g} and {used:.3g} GB")
        show(f"{name}: factor in the time", max(seconds / took, took / seconds), "<= 2", f"{seconds:.3g} and {took:.3g} s")


def dgemm_rate() -> float:
    return float(launch(2, BUILD / "tests" / "bench" / "dense"))


def bench_model() -> None:
    """Points with no taper, so that any number can be had."""
    for n, target in [(4000, ""), (10_000, ""), (30_000, ">= 0.8")]:
        job = globe_job(n, 20)
        before, seconds = dgemm_rate(), run("large", {**job, "engine": "dense", "model": {"fixed": job["model"]["fixed"]}})["seconds"]
        rate, took = (before + dgemm_rate()) / 2, seconds["total"] - seconds["read"] - seconds["write"]
        show(f"evaluation of {n} / dgemm rate", n**3 / 3 / took / rate, target, f"{took:.3g} s, dgemm {rate / 1e9:.1f} Gflop/s")
        show("  the model's time / that", sum(cost.evaluation(n, 128, cost.Machine(2, rate / 2)).values()) / took, "", "")
    for ranks in (4, 16, 36):
        counts = WORK / "traffic"
        shutil.rmtree(counts, ignore_errors=True)
        counts.mkdir()
        run_file(write_job("traffic", {**EVALUATION, "train": {"sample": 4000}, "parallel": {"block": 64}}), ranks, *CROWDED,
                 *f"--mca pml ob1,monitoring --mca pml_monitoring_enable 1 --mca pml_monitoring_enable_output 3 "
                  f"--mca pml_monitoring_filename {counts}/rank".split())
        sent = [line.split() for path in counts.iterdir() for line in path.read_text().splitlines() if line.startswith("E\t")]
        machine = cost.Machine(ranks, 1)
        show(f"the model's bytes on {ranks} ranks / sent", cost.factor_bytes(4000, machine) * ranks / sum(int(s[3]) for s in sent), "", "")
        show("  its messages / sent", cost.factor_messages(4000, 64, machine) * ranks / sum(int(s[5]) for s in sent), "", "")
    machine = cost.Machine(4096, 32 * 40e9, bandwidth=25e9 / 4)
    print("projected seconds on 1024 nodes, for n = 1000000:")
    for what, seconds in [("evaluation", cost.evaluation(1e6, 256, machine)), ("1038240 targets", cost.kriging(1e6, 1038240, machine))]:
        print(f"  {what}: " + ", ".join(f"{cause} {value:.3g}" for cause, value in seconds.items()))


def bench_layouts() -> None:
    for n in (3000, 10226):
        for grid in ([1, 2], [2, 1]):
            seconds = {block: run("layout", {**EVALUATION, "train": {"sample": n}, "parallel": {"grid": grid, "block": block}}, rounds=2)["seconds"]["factor"]
                       for block in (32, 64, 128, 256, 512)}
            print(f"factor of {n} on {grid}, by block: " + ", ".join(f"{block}: {value:.3g} s" for block, value in seconds.items()))


def bench_ranks() -> None:
    first: tuple[xr.Dataset, float] | None = None
    for ranks in (1, 4, 7, 16):
        run_file(ROOT / "input" / "height.yaml", ranks, *CROWDED)
        grid = xr.load_dataset(WORK / "example" / "prediction.nc")
        idle, used = (run_file(write_job("ranks", {**EVALUATION, "train": {"sample": n}}), ranks, *CROWDED)["memory"]["peak_bytes"] for n in (10, 10226))
        first = first or (grid, used - idle)
        gap = max(float(abs(grid[name] - first[0][name]).max()) for name in ("HGT", "HGT_sd"))
        show(f"{ranks} x a rank's memory / one rank's", ranks * (used - idle) / first[1], "",
             f"{(used - idle) / 1e6:.0f} MB; the main job's grid is within {gap:.1g} m")


def bench_cluster() -> None:
    bench_checkpoints()
    bench_requests()
    bench_ranks()
