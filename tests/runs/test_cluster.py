"""Many ranks, threads, files in parallel, requests and scaling studies."""
import csv
import re

import numpy as np
import pytest
import xarray as xr
from conftest import INPUT, ROOT, scores_of
from pytest import approx

SMALL = ["--set=train.sample=500", "--set=predict.grid.step=2", "--set=output=out", "--set=model.fixed={smoothness: 2.5, nugget: 1}"]


@pytest.mark.large
def test_the_main_job_is_the_same_on_many_ranks_and_with_threads(work):
    found = []
    for ranks, threads in [(1, 1), (2, 2), (4, 1), (7, 1), (16, 1)]:
        work.succeeds("run", INPUT / "height.yaml", *SMALL, ranks=ranks,
                      env={"OPENBLAS_NUM_THREADS": str(threads), "OMPI_MCA_hwloc_base_binding_policy": "none"})
        found.append((work.summary(), xr.load_dataset(work.out / "prediction.nc")))
        assert found[-1][0]["threads"] == threads
        assert found[-1][0]["fit"]["parameters"] == approx(found[0][0]["fit"]["parameters"], rel=1e-7)
        assert scores_of(found[-1][0]) == approx(scores_of(found[0][0]), rel=1e-7)
        xr.testing.assert_allclose(found[-1][1], found[0][1], rtol=1e-7)
    layout = found[-1][1].HGT.encoding
    assert layout["zlib"] and layout["shuffle"] and layout["chunksizes"] == (45, 180)


@pytest.mark.parametrize("order", [("time", "y", "x"), ("x", "time", "y")])
def test_ranks_read_their_own_slabs_and_only_the_selected_times(work, order):
    values = np.random.default_rng(1).standard_normal((9, 5, 4))
    days = np.datetime64("2001-01-01") + np.arange(9)
    field = xr.DataArray(values, {"time": days.astype("datetime64[ns]"), "y": np.arange(5.0), "x": np.arange(4.0)}, name="z")
    field.transpose(*order).to_netcdf(work.folder / "cube.nc")
    picked = [1, 2, 5, 8]
    job = {"data": {"file": "cube.nc", "select": {"time": list(days[picked])}}, "predict": {"grid": {"like": "cube.nc"}},
           "model": {"family": "exponential", "fixed": {"variance": 1, "range": 1, "nugget": 0}}}
    for ranks in (1, 3, 5):
        work.run(job, ranks=ranks)
        np.testing.assert_allclose(xr.load_dataset(work.out / "prediction.nc").z, values[picked], atol=1e-10)


def test_a_request_has_the_nodes_that_cores_and_memory_need(work):
    def request(*words):
        said = work.succeeds("check", INPUT / "height.yaml", "--set=train=null", "--set=validate=null", "--set=engine=dense", *words)
        return re.search(r"request: (.*)", said)[1]

    assert re.fullmatch(r"sbatch --nodes=3 --ntasks=40 --cpus-per-task=1 --mem-per-cpu=\d+M --time=00:\d\d:00",
                        request("--ranks=40", "--node-cores=16", "--node-memory=64"))
    assert "--nodes=2 " in request("--ranks=2", "--node-cores=16", "--node-memory=1")
    assert "none fits" in request("--ranks=1", "--node-memory=1", "--set=data.select.time=[1958-01, 1958-02]", "--set=model=gneiting", "--set=predict=null")


def table(work):
    return list(csv.DictReader((work.out / "scaling.csv").read_text().splitlines()))


def test_a_weak_scaling_study_has_each_path_at_each_count(work):
    work.succeeds("scale", "--weak", "--size=1200", "-o", "out", ranks=3)
    rows = table(work)
    assert [(row["path"], int(row["ranks"]), int(row["observations"])) for row in rows] == [
        (path, ranks, round(1200 * ranks**growth)) for path, growth in [("dense", 0.5), ("sparse", 1), ("blocks", 1)] for ranks in (1, 2, 3)]
    assert float(rows[0]["gflops"]) * float(rows[0]["seconds"]) == approx(1200**3 / 3e9, rel=0.02)
    assert float(rows[1]["efficiency"]) == approx(float(rows[1]["gflops"]) / float(rows[0]["gflops"]) / 2)
    for row in rows:
        assert 0 <= float(row["factor_least"]) <= float(row["factor_mean"]) * (1 + 1e-12) and float(row["gflops"]) > 0
        assert float(row["factor_mean"]) <= float(row["factor_most"]) * (1 + 1e-12) < float(row["seconds"])


def test_a_scaling_study_takes_a_job_and_refuses_what_it_cannot_run(work):
    work.succeeds("scale", INPUT / "meuse.yaml", "-o", "out", ranks=2)
    one, two = table(work)
    assert float(two["efficiency"]) == approx(float(one["seconds"]) / float(two["seconds"]) / 2)
    work.fails("scale", "--ranks=1,4", saying=["--ranks", "up to the 2"], ranks=2)
    work.fails("scale", "--paths=dens", saying=["dense"])
    work.fails("scale", INPUT / "meuse.yaml", "--weak", saying=["made-up data"])


def test_the_man_page_has_every_command_and_option(work):
    page = (ROOT / "docs" / "orbkrig.1").read_text().replace("\\-", "-").replace("\\fB", "").replace("\\fR", "")
    usages = [line.strip() for line in work.succeeds("--help").splitlines() if line.startswith("  orbkrig")]
    assert len(usages) >= 5 and all(usage in page for usage in usages)


def test_bare_runs_share_no_session_folder(work):
    (work.folder / "no-folder").touch()
    job = {"data": work.table("t.csv", x=[0, 1, 3], y=[0, 2, 1], z=[1, 2, 4]), "predict": {"grid": {"step": 1}},
           "model": {"family": "exponential", "fixed": {"variance": 1, "range": 1, "nugget": 1}}}
    done = work.call("run", work.job(job), env={"OMPI_MCA_orte_tmpdir_base": str(work.folder / "no-folder")})
    assert (done.returncode, done.stderr) == (0, "")
