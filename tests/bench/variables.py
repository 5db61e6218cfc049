"""Several variables and varying parameters: beside the dense engine, and R's spam and gstat."""
import numpy as np
from measure import Tree, computing, run, run_peers, show, write_table

SIZE, SITES, TIMES = 8100, 50, 200
EXPONENTIAL = {"family": "multi-exponential", "fixed": {
    "nugget.a": 0, "nugget.b": 0, "variance.a": 2**0.5, "variance.b": 1, "range.a": 2**0.5, "range.b": 1, "range.a.b": 1,
    "correlation.a.b": 1}}
COREGIONAL = {"structures": [{"family": "exponential"}], "fixed": {
    "range": 0.2, "variance.a": 2, "variance.b": 1, "correlation.a.b": 0.5, "nugget.a": 0.1, "nugget.b": 0.2}}


def square(name: str, n: int) -> Tree:
    rows = [dict(zip("xyab", row)) for row in np.random.default_rng(n).random((n, 4))]
    return {"file": write_table(name, rows), "value": ["a", "b"]}


def bench_variables() -> None:
    job = {"data": square("demel.csv", SIZE), "model": EXPONENTIAL, "mean": []}
    full = run("demel-full", job)["seconds"]["factor"]
    tapered = run("demel", {**job, "model": {**EXPONENTIAL, "taper": {"family": "askey", "range": 0.1, "shape": 7}}}, rounds=3)
    numeric, analysis = tapered["seconds"]["factor"], tapered["seconds"]["analyse"]
    targets = square("targets.csv", 10_000)["file"]
    kriging = run("cokriging", {"data": square("both.csv", 1000), "model": COREGIONAL, "predict": {"points": targets}}, rounds=3)
    peers = run_peers("variables.R")
    print(f"Two variables at {SIZE} locations, under a taper of range 0.1; on 2 ranks")
    show("dense factorisation / tapered", full / numeric, "", f"{full:.1f} s and {numeric:.3f} s")
    show("the same with the analysis", full / (numeric + analysis), "", f"{numeric + analysis:.3f} s")
    show("spam's / ours, with the analyses", peers["first"] / (numeric + analysis), ">= 3",
         f"{peers['first']:.2f} s; log-likelihoods differ by {abs(peers['loglik'] - tapered['fit']['loglik']):.1g}")
    show("the same without", peers["again"] / numeric, ">= 3", f"{peers['again']:.2f} s")
    show("cokriging 10000 targets with gstat / ours", peers["cokriging"] / computing(kriging), ">= 10",
         f"{peers['cokriging']:.1f} s and {computing(kriging):.2f} s; results differ by {peers['gap']:.1g}")


def bench_varying() -> None:
    """The full matrix is that of a space-time family on the dense engine, which costs the same to factor."""
    random = np.random.default_rng(1)
    sites = random.random((SITES, 2))
    rows = [{"x": x, "y": y, "time": t, "value": random.standard_normal()} for t in range(TIMES) for x, y in sites]
    data = {"file": write_table("varying.csv", rows), "time": "time"}
    series = {name: random.uniform(0.2, 0.5, TIMES).tolist() for name in ("variance", "range")}
    fixed = {"nugget": 0.1, "time_range": 2, "time_shape": 1}
    ours = run("varying", {"data": data, "model": {"fixed": {**fixed, "smoothness": 1.5, "decay": 1}, "varying": series}}, rounds=5)
    full = run("varying-full", {"data": data, "model": {"family": "gneiting", "fixed": {**fixed, "variance": 1, "range": 1, "interaction": 1}}})
    print(f"A varying model of {SITES} sites and {TIMES} times; on 2 ranks")
    show("factoring the full matrix / our likelihood", full["seconds"]["factor"] / computing(ours), ">= 100",
         f"{full['seconds']['factor']:.2f} s and {computing(ours):.4f} s")
    again = ours["seconds"]["factor"] + ours["seconds"]["solve"]
    show("the same once the spatial roots are there", full["seconds"]["factor"] / again, "", f"{again:.4f} s")
