"""The scripts of jobs/, through sbatch."""
import csv
import json
import os
import subprocess

import pytest
import xarray as xr
from conftest import ROOT, wait_for
from pytest import approx

PROGRAM, HEIGHT = os.environ["ORBKRIG"], ROOT / "input" / "height.yaml"
LONG = ["--set", "checkpoint.every=0", "--set", "model.fixed.smoothness=2.5"]


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def log_of(folder):
    return "".join(path.read_text() for path in folder.glob("slurm-*.out"))


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    subprocess.run([PROGRAM, "run", HEIGHT, *LONG], cwd=folder, check=True, capture_output=True)
    return xr.load_dataset(folder / "out" / "height" / "prediction.nc")


def test_the_request_that_check_prints_runs_the_main_job(cluster, tmp_path):
    said = cluster.call(PROGRAM, "check", HEIGHT, "--ranks", 2, cwd=tmp_path)
    job = cluster.submit(tmp_path, "height.sbatch", options=said.split("request: sbatch ")[1].split())
    assert "JobState=COMPLETED" in cluster.finish(job), log_of(tmp_path)
    assert summary(tmp_path / "out" / "height")["ranks"] == 2 and "modules loaded" in log_of(tmp_path)


@pytest.mark.parametrize("launcher, signal", [("srun --mpi=pmix", ["--batch", "--signal=USR1"]), ("mpirun", ["--batch", "--signal=USR1"]),
                                              ("srun --mpi=pmix", ["--batch", "--signal=TERM"])])
def test_a_signalled_job_requeues_and_ends_with_the_same_grid(cluster, tmp_path, unbroken, launcher, signal):
    job = cluster.submit(tmp_path, "height.sbatch", *LONG, LAUNCHER=launcher)
    wait_for((tmp_path / "out" / "height" / "checkpoint.h5").exists, "a checkpoint")
    cluster.call("scancel", *signal, job)
    record = cluster.finish(job)
    assert "JobState=COMPLETED" in record and "Restarts=1" in record, record + log_of(tmp_path)
    assert "going on from" in log_of(tmp_path)
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "out" / "height" / "prediction.nc"), unbroken)


def test_a_cancelled_job_stays_cancelled(cluster, tmp_path):
    job = cluster.submit(tmp_path, "height.sbatch", *LONG)
    wait_for((tmp_path / "out" / "height" / "checkpoint.h5").exists, "a checkpoint")
    cluster.call("scancel", job)
    record = cluster.finish(job)
    assert "JobState=CANCELLED" in record and "Restarts=0" in record


def test_an_array_covers_all_times_once_with_threads(cluster, tmp_path):
    job = cluster.submit(tmp_path, "array.sbatch", "--set", "train.sample=2000", "--set", "predict.grid.step=10", "--set", "validate=null",
                         options=["--ntasks=1", "--cpus-per-task=2"])
    cluster.finish(job)
    folders = sorted((tmp_path / "out" / "array").iterdir())
    times = [time for folder in folders for time in xr.load_dataset(folder / "prediction.nc").time.values]
    assert len(times) == len(set(times)) == 21, log_of(tmp_path)
    assert summary(folders[0])["threads"] == 2


@pytest.mark.parametrize("kind, growth", [("strong", 1), ("weak", 2**0.5)])
def test_a_scaling_study_writes_its_table(cluster, tmp_path, kind, growth):
    job = cluster.submit(tmp_path, f"{kind}.sbatch", "--size", 2000)
    assert "JobState=COMPLETED" in cluster.finish(job), log_of(tmp_path)
    rows = list(csv.DictReader((tmp_path / "out" / kind / "scaling.csv").read_text().splitlines()))
    assert [(row["path"], row["ranks"]) for row in rows] == [(path, ranks) for path in ("dense", "sparse", "blocks") for ranks in "12"]
    assert float(rows[1]["observations"]) == approx(2000 * growth, abs=1)
