"""Each limit of the manual's table, under a cap on memory and on time."""
import gzip
import os
import subprocess

import netCDF4
import numpy as np
import pytest
from conftest import ROOT

DATA = {"file": "t.csv", "value": "z"}
TIMED = {**DATA, "site": "site", "time": "t"}
FIXED = {"fixed": {"variance": 1, "range": 1, "smoothness": 1, "nugget": 1}}


def text(content):
    return lambda work: content


def huge_table(work):
    os.truncate(work.folder / "t.csv", 5 << 30)
    return {"data": DATA}


def long_line(work):
    (work.folder / "t.csv").write_text("x,y,z\n1,2," + "3" * (17 << 20))
    return {"data": DATA}


def bomb(work):
    (work.folder / "t.csv").write_bytes(gzip.compress(b"1,2,3\n" * 2000000) * 300)
    return {"data": DATA}


def netcdf(times):
    def make(work):
        with netCDF4.Dataset(work.folder / "big.nc", "w") as file:
            for name, length in (("time", times), ("lat", 1000), ("lon", 1000)):
                file.createDimension(name, length)
                file.createVariable(name, "f8", name)[:] = np.arange(length) / 20
            file["time"].units = "days since 2000-01-01"
            file.createVariable("z", "f4", ("time", "lat", "lon"), chunksizes=(1, 100, 100))
        return {"data": "big.nc"}
    return make


def curves(days, **more):
    def make(work):
        work.table("c.csv", site=[0] * days, t=[0] * days, day=range(days), rain=range(days))
        return {"data": TIMED, "functional": {"file": "c.csv", "curves": "rain", **more}}
    return make


def drivers(count, **more):
    return text({"data": TIMED, "dynamic": {"covariates": [{"value": f"c{i}", **more} for i in range(count)]}})


LIMITS = {
    "1 MB": (text("# padding\n" * 200000), "1 MB"),
    "32 levels": (text("a: " + "[" * 100000), "32 levels"),
    "200,000 values": (text("a0: &a0 [x, x]\n" + "".join(f"a{i}: &a{i} [*a{i-1}, *a{i-1}]\n" for i in range(1, 60))), "200000"),
    "4 GB": (huge_table, "4096 MB"),
    "16 MB a line": (long_line, "16 MB"),
    "200 times": (bomb, "200 times"),
    "5e8 values": (netcdf(501), "5e+08"),
    "the memory": (netcdf(400), "GB"),
    "1e10 cells": (text({"data": DATA, "predict": {"grid": {"step": 1e-6, "x": [0, 1], "y": [0, 1]}}}), "limit"),
    "1e7 on a side": (text({"data": DATA, "predict": {"grid": {"step": 1, "x": [0, 2e7], "y": [0, 1]}}}), "limit"),
    "2e8 values": (text({"model": FIXED, "simulate": {"count": 1000000}, "predict": {"grid": {"step": 10}}}), "2e+08"),
    "8 variables": (text({"data": {**DATA, "value": [f"c{i}" for i in range(9)]}}), "8"),
    "6 structures": (text({"data": DATA, "model": {"plus": [{"family": "gaussian"}] * 6}}), "6 structures"),
    "64 parameters": (text({"data": {**DATA, "value": [f"c{i}" for i in range(8)]},
                            "model": {"structures": [{"family": "matern"}] * 3}}), "64"),
    "20,000 nodes": (text({"data": TIMED, "dynamic": {"mesh": {"edge": 0.004}}}), "20000 nodes"),
    "16 covariates": (drivers(17), "16"),
    "4 coefficients": (drivers(5, coefficient="time"), "at most 4"),
    "16 curves": (curves(9, curves=["rain"] * 17), "16"),
    "10,000 distinct days": (curves(10001), "10000"),
    "200 groups": (curves(201, boxplots={"by": "day"}), "200 groups"),
}


@pytest.mark.parametrize("limit", LIMITS)
def test_a_job_past_a_limit_is_refused_within_2_gb_and_5_seconds_of_work(work, limit):
    make, saying = LIMITS[limit]
    assert limit in (ROOT / "docs" / "job-file.md").read_text().split("## Limits")[1]
    rng = np.random.default_rng(1)
    work.table("t.csv", site=list(range(20)) * 2, t=[0] * 20 + [1] * 20, **{name: list(rng.random(20)) * 2 for name in "xy"},
               **{name: rng.random(40) for name in ["z", *(f"c{i}" for i in range(17))]})
    how = work.launch(["run", work.job(make(work))], 1, {"OPENBLAS_NUM_THREADS": "1"})
    done = subprocess.run(**{**how, "args": ["prlimit", "--as=2000000000", "--cpu=5", *how["args"]]}, timeout=60)
    assert done.returncode == 2 and done.stderr.count("orbkrig: ") == 1 and saying in done.stderr, done.stderr
