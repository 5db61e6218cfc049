"""A million points: the rings engine on a grid, and the Vecchia engine on scattered ones."""
from statistics import median

import numpy as np
import xarray as xr
from dense import GRID
from measure import BUILD, WORK, Tree, computing, launch, run, show
from sparse import globe_job


def memory(summary: Tree) -> None:
    show("its memory on both ranks, in GB", 2 * summary["memory"]["peak_bytes"] / 1e9, "<= 4", "")


def evaluating(summary: Tree) -> float:
    return sum(summary["seconds"][phase] for phase in ("assemble", "factor", "solve"))


def bench_rings() -> None:
    print("One likelihood of a global grid, on 2 ranks")
    job = {**GRID, "predict": None}
    slow, fast = run("dense", job, rounds=3), [run("rings", {**job, "engine": "rings"}) for _ in range(9)]
    dense, rings = evaluating(slow), median(map(evaluating, fast))
    show("10226 cells: dense / rings", dense / rings, ">= 200", f"{dense:.2f} s and {1e3 * rings:.1f} ms")
    show("the same with the set-up of each", computing(slow) / median(map(computing, fast)), "", "")
    axes = {"lat": np.linspace(-90, 90, 721), "lon": np.arange(1440) / 4}
    xr.DataArray(np.random.default_rng(1).normal(size=(721, 1440)), axes, name="z").to_netcdf(WORK / "quarter.nc")
    large = run("quarter", {**job, "engine": "rings", "data": str(WORK / "quarter.nc")}, rounds=3)
    show(f"rings on {large['data']['observations']} cells / that dense one", computing(large) / dense, "<= 2",
         f"{computing(large):.2f} s")
    memory(large)


def bench_vecchia() -> None:
    print("Four-parameter Vecchia fits of scattered points, on 2 ranks")
    small, large = ({"data": globe_job(n, 1000)["data"], "engine": "vecchia"} for n in (100_000, 1_000_000))
    first = run("vecchia", small, rounds=3)
    one, two = sorted(((run("vecchia", large, 1), run("vecchia", large)) for _ in range(3)),
                      key=lambda pair: computing(pair[0]) / computing(pair[1]))[1]
    show("1000000 points / 100000", computing(two) / computing(first), "<= 12",
         f"{computing(two):.1f} s and {computing(first):.2f} s, converged: {two['fit']['converged']}")
    memory(two)
    show("1 rank / 2 ranks, for that fit", computing(one) / computing(two), ">= 1.8", f"{computing(one):.1f} s")
    passes = [summary["seconds"]["gradient"] / summary["fit"]["iterations"] for summary in (one, two)]
    show("1 rank / 2 ranks, for a pass with gradient", passes[0] / passes[1], ">= 1.8", f"{passes[1]:.2f} s")
    bare = float(launch(2, BUILD / "tests" / "bench" / "small"))
    show("that pass / a dpotrf of order 31 a point", passes[1] / (bare * 1e6 / 2), "<= 3", f"{1e6 * bare:.2f} us each")
