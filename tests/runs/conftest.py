"""Runs the built program as a user would."""
import csv
import json
import os
import shlex
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
INPUT = ROOT / "input"
PROGRAM = os.environ.get("ORBKRIG", str(ROOT / "build" / "orbkrig"))
# An mpirun that ends removes the session folder in which another may be starting.
SESSIONS = tempfile.TemporaryDirectory(prefix="ompi")
ENVIRONMENT = {
    "OMPI_MCA_orte_tmpdir_base": SESSIONS.name,
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_pml": "ob1",
    # Two tests run at once.
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OPENBLAS_THREAD_TIMEOUT": "4",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    **os.environ,
}


def pytest_configure(config):
    config.addinivalue_line("markers", "large: smaller tests take the same paths, so `make sanitize` leaves it out")


def scores_of(summary):
    return {name: score for name, score in summary["validate"].items() if isinstance(score, float)}


class Workspace:
    def __init__(self, folder):
        self.folder = folder
        self.out = folder / "out"

    def launch(self, words, ranks, env):
        mpirun = [*shlex.split(os.environ.get("MPIRUN", "mpirun")), "--oversubscribe", "-n", ranks]
        command = [*(mpirun if ranks > 1 else []), PROGRAM, *words]
        return {"args": list(map(str, command)), "cwd": self.folder, "env": {**ENVIRONMENT, **(env or {})},
                "stdin": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}

    def call(self, *words, ranks=1, env=None):
        return subprocess.run(**self.launch(words, ranks, env), stdout=subprocess.PIPE, timeout=240)

    def start(self, *words, ranks=1, stdout=subprocess.DEVNULL):
        return subprocess.Popen(**self.launch(words, ranks, None), stdout=stdout)

    def table(self, name, **columns):
        with open(self.folder / name, "w", newline="") as file:
            csv.writer(file).writerows([list(columns), *zip(*columns.values())])
        return name

    def job(self, job):
        text = job if isinstance(job, str) else json.dumps({"output": "out", **job}, default=str)
        (self.folder / "job.yaml").write_text(text)
        return "job.yaml"

    def summary(self):
        return json.loads((self.out / "summary.json").read_text())

    def succeeds(self, *words, **how):
        done = self.call(*words, **how)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def run(self, job, *words, **how):
        self.succeeds("run", self.job(job), *words, **how)
        return self.summary()

    def points(self):
        return np.atleast_1d(np.genfromtxt(self.out / "prediction.csv", delimiter=",", names=True))

    def read(self, name):
        return np.atleast_1d(np.genfromtxt(self.out / name, delimiter=",", names=True, dtype=None, encoding="utf-8"))

    def fails(self, *words, saying, status=2, **how):
        """The command ends with one message that holds all of `saying`."""
        done = self.call(*words, **how)
        messages = [line for line in done.stderr.splitlines() if line.startswith("orbkrig: ")]
        assert (done.returncode, len(messages)) == (status, 1), done.stderr
        for phrase in saying:
            assert phrase in messages[0]

    def refuses(self, job, *saying, **how):
        self.fails("run", self.job(job), saying=saying, **how)


@pytest.fixture
def work(tmp_path):
    return Workspace(tmp_path)
