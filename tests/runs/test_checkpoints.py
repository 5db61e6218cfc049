"""Runs that are stopped or killed, and go on."""
import itertools
import os
import random
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from conftest import INPUT, scores_of
from pytest import approx
from test_dynamic import Panel

HEIGHT = {"file": INPUT / "hgt500-144x73.nc", "select": {"time": "1958-01"}}
COMMON = {"model": {"fixed": {"smoothness": 2.5, "nugget": 4}}, "checkpoint": {"every": 0}, "predict": {"grid": {"step": 1}}}
JOBS = {
    "one field": {**COMMON, "data": HEIGHT, "train": {"sample": 700}, "validate": {}},
    "each time": {**COMMON, "data": {**HEIGHT, "select": {"time": {"to": "1963-12"}}}, "train": {"sample": 2500},
                  "fit": {"each_time": True}, "predict": {"grid": {"step": 2}}, "validate": {"folds": 2}},
}


def parts(work):
    return sorted((work.out / "checkpoint.parts").glob("[!.]*.h5"))


def run_until(work, count, number, ranks=1):
    """Sends a signal once the run has written some more parts, and returns its status and messages."""
    wanted = len(parts(work)) + count
    process = work.start("run", "job.yaml", "--resume", ranks=ranks)
    while process.poll() is None and len(parts(work)) < wanted:
        time.sleep(0.002)
    process.send_signal(number)
    return process.wait(200), process.stderr.read()


def results(work):
    return work.summary(), xr.load_dataset(work.out / "prediction.nc")


def check_same(work, unbroken):
    summary, grid = results(work)
    for key in ("parameters", "loglik", "coefficients", "iterations"):
        assert summary["fit"][key] == approx(unbroken[0]["fit"][key], rel=1e-7)
    assert scores_of(summary) == approx(scores_of(unbroken[0]), rel=1e-7)
    xr.testing.assert_allclose(grid, unbroken[1], rtol=1e-7)
    assert sorted(os.listdir(work.out)) == sorted(summary["outputs"])


@pytest.mark.parametrize("name", JOBS)
def test_a_run_that_is_stopped_again_and_again_on_other_ranks_ends_as_an_unbroken_one(work, name):
    work.run(JOBS[name])
    unbroken = results(work)
    shutil.rmtree(work.out)
    turns = itertools.cycle([(1, signal.SIGTERM), (2, signal.SIGUSR1), (1, signal.SIGUSR1), (3, signal.SIGUSR1)])
    for stops, (ranks, number) in enumerate(turns):
        status, messages = run_until(work, 2 + stops, number, ranks)
        if status == 0:
            break
        assert status == 75 and messages.count("orbkrig: stopped with a checkpoint") == 1, messages
        assert sorted(os.listdir(work.out)) == ["checkpoint.h5", "checkpoint.parts"]
    assert stops >= 3
    check_same(work, unbroken)
    assert work.summary()["flops"] < 0.7 * unbroken[0]["flops"]


def test_a_dynamic_regression_that_is_stopped_ends_as_an_unbroken_one(work):
    job = {**Panel(work, 4, 5, 40).job(lags=[0, 1, 2], eliminate=True, points=300), "checkpoint": {"every": 0}}
    unbroken, fitted = work.run(job)["dynamic"], work.read("fitted.csv")
    shutil.rmtree(work.out)
    assert [run_until(work, count, signal.SIGUSR1, ranks)[0] for count, ranks in ((6, 1), (16, 2))] == [75, 75]
    found = work.run(job, "--resume", ranks=3)["dynamic"]
    assert found["dic"] == approx(unbroken["dic"], abs=1e-4) and len(found["elimination"]) == len(unbroken["elimination"])
    assert work.read("fitted.csv")["value_sd"] == approx(fitted["value_sd"])


def test_a_signal_writes_what_no_interval_has(work):
    work.job({**JOBS["one field"], "checkpoint": {"every": 1000}, "train": {"sample": 1500}})
    process = work.start("run", "job.yaml", stdout=subprocess.PIPE)
    next(line for line in process.stdout if line.startswith("fit:"))
    assert not (work.out / "checkpoint.h5").exists()
    process.send_signal(signal.SIGTERM)
    assert process.wait(200) == 75
    assert work.run((work.folder / "job.yaml").read_text(), "--resume")["fit"]["factorizations"] == 1


@pytest.mark.large
def test_a_run_that_is_killed_at_any_moment_leaves_whole_results_and_resumes(work):
    started = time.monotonic()
    work.run(JOBS["one field"])
    length, unbroken = time.monotonic() - started, results(work)
    moments = random.Random(1)
    for _ in range(12):
        process = work.start("run", "job.yaml", *["--resume"] * (moments.random() < 0.8))
        time.sleep(moments.uniform(0.05, 0.7) * length)
        process.kill()
        assert process.wait() in (0, -signal.SIGKILL), process.stderr.read()
        xr.testing.assert_allclose(results(work)[1], unbroken[1], rtol=1e-7)
    work.succeeds("run", "job.yaml", "--resume", ranks=2)
    check_same(work, unbroken)


def test_a_checkpoint_of_another_job_or_other_data_or_a_damaged_one_is_refused(work):
    job = {**JOBS["one field"], "data": {**HEIGHT, "file": "height.nc"}}
    shutil.copy(HEIGHT["file"], work.folder / "height.nc")
    work.job(job)
    assert run_until(work, 3, signal.SIGUSR1)[0] == 75
    work.fails("run", "job.yaml", "--resume", "--set=seed=2", saying=["another job", "seed", "without --resume"], ranks=2)
    for path, cut in [(work.out / "checkpoint.h5", False), (work.out / "checkpoint.h5", True), (parts(work)[1], False)]:
        whole = path.read_bytes()
        path.write_bytes(whole[:-100] if cut else whole[:900] + bytes([whole[900] ^ 1]) + whole[901:])
        work.fails("run", "job.yaml", "--resume", saying=[path.name, "damaged"])
        path.write_bytes(whole)
    changed = xr.load_dataset(HEIGHT["file"], decode_times=False)
    changed.HGT[0, 5, 5] += 1
    changed.to_netcdf(work.folder / "height.nc")
    work.fails("run", "job.yaml", "--resume", saying=["other data", "the observations"])
    assert "starts again" in work.run(job)["warnings"][0]
    assert not (work.out / "checkpoint.h5").exists()


def test_a_checkpoint_of_format_1_resumes(work):
    job = {"data": {"file": INPUT / "meuse.csv", "value": "zinc", "transform": "log"}, "predict": {"grid": {"step": 0.01}}}
    unbroken = work.run(job)
    wanted = xr.load_dataset(work.out / "prediction.nc")
    shutil.copytree(Path(__file__).with_name("checkpoint-format-1"), work.out, dirs_exist_ok=True)
    assert "going on from" in work.succeeds("run", "job.yaml", "--resume")
    assert work.summary()["fit"]["parameters"] == approx(unbroken["fit"]["parameters"], rel=1e-5)
    np.testing.assert_allclose(xr.load_dataset(work.out / "prediction.nc").zinc, wanted.zinc, rtol=1e-5)
