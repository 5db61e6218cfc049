"""Each kind of bad data, for each engine, section and command, on one rank and on three."""
import numpy as np
import pytest
from conftest import scores_of
from pytest import approx

TIMED = {"data": {"time": "t", "site": "site"}}
SECTIONS = {
    "dense": {"engine": "dense", "predict": {"grid": {"step": 30}}},
    "sparse": {"engine": "sparse", "model": {"taper": {"range": 9000}}},
    "rings": {"engine": "rings"},
    "vecchia": {"engine": "vecchia"},
    "wls": {"fit": "wls", "explore": {"max_distance": 12000}},
    "simulate": {"simulate": {"conditional": True}, "predict": {"grid": {"step": 50}}},
    "compare": {"compare": [{"name": "a"}, {"name": "b", "fit": "reml"}]},
    "variables": {"data": {"value": ["z", "other"]}, "model": {"family": "multi-exponential"}},
    "each time": {**TIMED, "fit": {"each_time": True}},
    "blocks": {**TIMED, "model": {"family": "separable", "space": "exponential"}, "fit": {"time_block": 2}, "forecast": {}},
    "varying": {**TIMED, "model": {"varying": ["variance"]}},
    "dynamic": {**TIMED, "dynamic": {"integration": "mode", "mesh": {"edge": 5000}}},
    "functional": {**TIMED, "functional": {"file": "curves.csv", "curves": "rain", "knots": 0}},
}


def table(work, section, change=lambda columns: None):
    """A coarse global grid, at four times if the section has those."""
    rng, times = np.random.default_rng(1), 4 if "time" in SECTIONS[section].get("data", {}) else 1
    t, site = np.repeat(range(times), 32), np.tile(range(32), times)
    lon, lat = 45.0 * (site % 8), 35.0 * (site // 8) - 50
    wave = np.sin(np.radians(lon) + t / 3) * np.cos(np.radians(lat)) + lat / 70
    columns = {"site": site, "t": t, "lon": lon, "lat": lat, "z": wave + 0.2 * rng.normal(size=len(t)),
               "other": wave / 2 + np.cos(np.radians(2 * lon + lat)) + 0.3 * rng.normal(size=len(t)), "twice": 2 * lat}
    work.table("curves.csv", site=np.repeat(site, 6), t=np.repeat(t, 6), day=np.tile(range(6), len(t)), rain=rng.normal(size=6 * len(t)))
    columns = {name: list(values) for name, values in columns.items()}
    change(columns)
    return work.table("t.csv", **columns)


def job_of(section, **more):
    job = {"data": {"file": "t.csv", "value": "z"}, **({} if section == "dynamic" else {"model": {"family": "exponential"}})}
    for key, value in [*SECTIONS[section].items(), *more.items()]:
        job[key] = {**job.get(key, {}), **value} if isinstance(value, dict) and isinstance(job.get(key, {}), dict) else value
    return job


def repeat_first_row(columns):
    for name, values in columns.items():
        values.append(values[0] + (name == "z"))


FAULTS = {
    "equal values": (lambda c: c.update(z=[3] * len(c["z"])), {}, ["values", "equal"]),
    "one observation": (lambda c: [values.__delitem__(slice(1, None)) for values in c.values()], {}, ["one observation"]),
    "none selected": (lambda c: None, {"data": {"select": {"site": 99}}}, ["no observations are left", "'site' holds"]),
    "latitude": (lambda c: c["lat"].__setitem__(4, 135), {}, ["t.csv:6", "beyond 90"]),
    "text": (lambda c: c["z"].__setitem__(4, "warm"), {}, ["t.csv:6", "'z'", "'warm'"]),
    "collinear": (lambda c: None, {"mean": ["constant", "lat", "twice"], "predict": None, "simulate": None}, ["twice"]),
    "output": (lambda c: None, {"output": "t.csv/out"}, ["output folder"]),
    "replicates": (repeat_first_row, {"model": {"fixed": {"nugget": 0}}}, ["lines 2 and", "nugget"]),
}
OTHERWISE = {
    ("replicates", "dynamic"): ({"dynamic": {"fixed": {"nugget": 0}}}, ["nugget", "above 0"]),
    ("replicates", "variables"): ({"model": {"fixed": {"nugget.z": 0}}}, ["lines 2 and", "nugget"]),
    ("one observation", "variables"): ({}, ["2 observations are too few"]),
}


@pytest.mark.parametrize("section", SECTIONS)
@pytest.mark.parametrize("fault", FAULTS)
def test_bad_data_get_one_message_and_no_output(work, fault, section):
    change, keys, words = FAULTS[fault]
    keys, words = OTHERWISE.get((fault, section), (keys, words))
    job = work.job(job_of(section, **keys))
    table(work, section, change)
    for command, ranks in (("run", 1), ("run", 3), ("check", 1)):
        work.fails(command, job, saying=words, ranks=ranks)
    assert not work.out.exists()


@pytest.mark.parametrize("fault", ["equal values", "one observation", "latitude", "text"])
def test_krige_and_scale_refuse_them_too(work, fault):
    change, _, words = FAULTS[fault]
    work.fails("krige", table(work, "dense", change), "--value", "z", saying=words, ranks=3)
    work.fails("scale", work.job(job_of("dense")), saying=words, ranks=3)


@pytest.mark.parametrize("section", SECTIONS)
def test_units_a_turn_of_the_longitudes_and_many_ranks_change_nothing(work, section):
    def scores(summary):
        return scores_of(summary["compare"][1] if section == "compare" else summary)

    job = job_of(section, validate="leave-one-out")
    table(work, section)
    plain = scores(work.run(job))
    for factor, ranks in ((1e12, 3), (1e-12, 7)):
        table(work, section, lambda c: c.update(z=[factor * z for z in c["z"]], lon=[lon + 720 - 1080 * (ranks == 7) for lon in c["lon"]]))
        assert scores(work.run(job, ranks=ranks))["crps"] == approx(factor * plain["crps"], rel=1e-4, abs=0)
