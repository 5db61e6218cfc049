"""Times over rank groups, and the space-time models on the Irish wind."""
from statistics import median

from dense import HEIGHT
from measure import ROOT, Tree, computing, run, show

WIND = {"file": str(ROOT / "input" / "wind.csv"), "sites": str(ROOT / "input" / "wind-stations.csv"),
        "site": "station", "time": "date", "value": "wind", "select": {"site": {"not": ["ROS"]}},
        "scale": 0.5144, "transform": "sqrt"}
PORCU = {"data": WIND, "remove": {"seasonal": 3, "site_means": True, "over": "all"}, "mean": [],
         "train": {"time": {"from": "1962-01-01", "to": "1963-06-29"}}}
MATERN = {"family": "gneiting-matern", "fixed": {
    "variance": 0.333, "nugget": 0, "range": 1374.01, "time_range": 1.322, "interaction": 0.54, "time_smoothness": 0.5}}
WENDLAND = {"family": "gneiting-wendland-time", "distance": "projected", "fixed": {
    "variance": 0.325, "nugget": 0, "range": 1313.13, "time_range": 4.64, "interaction": 0}}


def compare(what: str, target: str, first: Tree, second: Tree, first_ranks: int = 2) -> None:
    """The median ratio of five rounds in which the two jobs take turns."""
    pairs = [(computing(run("first", first, first_ranks)), computing(run("second", second))) for _ in range(5)]
    show(what, median(a / b for a, b in pairs), target,
         " and ".join(f"{median(seconds):.3g} s" for seconds in zip(*pairs)))


def block_fit(last: int) -> Tree:
    return {"data": WIND, "remove": {"seasonal": 2, "site_means": True}, "mean": [],
            "train": {"time": {"to": f"{last}-12-31"}}, "fit": {"time_block": 7, "condition_on": 3},
            "model": {"family": "gneiting", "distance": "projected", "fixed": {"nugget": 0}, "start": {"site_nugget": 0.05}}}


def bench_series() -> None:
    print("20 height fields, and the Irish wind, on 2 ranks")
    fields = {**HEIGHT, "data": {**HEIGHT["data"], "select": {"time": {"from": "1958-02-01"}}},
              "train": {"sample": 24000}, "model": {"fixed": {"smoothness": 4.5}}, "fit": {"each_time": True}}
    compare("20 fields on 1 rank / in 2 groups", ">= 1.8", fields, fields, first_ranks=1)
    scored = {**PORCU, "validate": "leave-one-out"}
    compare("dense Gneiting-Matern / sparse Wendland", ">= 30", {**scored, "model": MATERN}, {**scored, "model": WENDLAND})
    july = {"data": {**WIND, "select": {**WIND["select"], "time": "1961-07"}}, "remove": {"site_means": True}}
    separable = {"family": "separable", "space": "matern", "time": "matern", "distance": "projected"}
    compare("asymmetric fit / separable fit", "<= 10", {**july, "model": "asymmetric-matern-cauchy"},
            {**july, "model": separable, "engine": {"kronecker": False}})
    compare("block fit of 40172 / dense evaluation of 5995", "<= 1", block_fit(1970), {**PORCU, "model": MATERN})
    compare("block fit of 18 years / of 9", "<= 2", block_fit(1978), block_fit(1969))
