"""Li's first model on 36 regions, beside the Metropolis run of the tests."""
import sys
import time

import numpy as np
from measure import ROOT, Tree, computing, run, show, write_table
from series import compare

sys.path.append(str(ROOT / "tests" / "runs"))
from dynamic import HYPERS, FirstModel, draw, lattice, metropolis, natural, on_graph  # noqa: E402

PLACES, PAIRS, LAPLACIAN = lattice(6, 6)
STEPS = 60000


def simulate(months: int) -> tuple[Tree, np.ndarray, np.ndarray]:
    random = np.random.default_rng(1)
    z = np.repeat(draw(random, months, 0.8, np.eye(1)), 36)
    y = 5 + 0.8 * z + draw(random, months, 0.6, on_graph(LAPLACIAN, 1, 8)).ravel() + 0.3**0.5 * random.normal(size=len(z))
    rows = [{"site": i % 36, "x": PLACES[i % 36, 0], "y": PLACES[i % 36, 1], "t": i // 36, "z": z[i], "value": y[i]}
            for i in range(len(y))]
    return ({"data": {"file": write_table(f"months-{months}.csv", rows), "site": "site", "time": "t"}, "mean": ["constant", "z"],
             "dynamic": {"graph": write_table("pairs.csv", [{"a": a, "b": b} for a, b in PAIRS])}},
            np.column_stack([np.ones(len(z)), z]), y)


def moments(summary: Tree) -> np.ndarray:
    marginals = [*(summary["dynamic"]["hyperparameters"][name] for name in HYPERS), *summary["dynamic"]["coefficients"].values()]
    return np.array([[marginal[key] for marginal in marginals] for key in ("mean", "sd")])


def race(job: Tree, x: np.ndarray, y: np.ndarray) -> None:
    """An error is the root mean square of those of the posterior means, in posterior deviations. The chain's comes from
    the means of 40 batches, and falls as the root of its length. Both sides have one core."""
    exact = run("exact", {**job, "dynamic": {**job["dynamic"], "points": 16384}})
    (means, deviations), ours = moments(exact), [run("ours", {**job, "seed": seed}, ranks=1) for seed in range(2, 10)]
    error = np.sqrt(np.mean([((moments(summary)[0] - means) / deviations) ** 2 for summary in ours]))
    model = FirstModel(LAPLACIAN, x, y, [exact["dynamic"]["hyperparameters"][name]["prior"] for name in HYPERS])
    started = time.perf_counter()
    chain = natural(metropolis(model, model.medians, STEPS, np.random.default_rng(2)))
    seconds, own = time.perf_counter() - started, np.median([computing(summary) for summary in ours])
    chain_error = np.sqrt(np.mean(chain.reshape(40, -1, len(means)).mean(1).var(0, ddof=1) / 40 / deviations**2))
    needed = 0.8 * seconds * (chain_error / error) ** 2
    show("Metropolis to the same accuracy / ours", needed / own, ">= 50",
         f"error {error:.2g} in {own:.2g} s; {chain_error:.2g} after {STEPS} steps in {seconds:.3g} s")
    show("worst gap of their means, in deviations", np.abs((chain.mean(0) - means) / deviations).max(), "", "")


def bench_dynamic() -> None:
    print("A dynamic regression of 36 regions and 144 months")
    job, x, y = simulate(144)
    compare("1440 months / 144", "<= 15", simulate(1440)[0], job)
    compare("1 rank / 2 ranks", ">= 1.7", job, job, first_ranks=1)
    compare("MUMPS / the band factor", "", {**job, "engine": {"solver": "direct"}}, job)
    race(job, x, y)
