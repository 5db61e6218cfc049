"""Runs the manual's commands page by page, and every example job with its report."""
import re
import shutil
import subprocess
import sys

import pytest
import xarray as xr
from conftest import ENVIRONMENT, INPUT, PROGRAM, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), INPUT / "README.md"]

# Other steps of .ci/run take these commands: each with the file and the words that run it.
ELSEWHERE = {"sh .ci/install-packages make": (".ci/run", "make\nmake deps test\nmake deps example"),
             "make install": ("tests/install.sh", "install PREFIX="), "make dist": ("Makefile", "test-install: dist"),
             "cc example.c": ("tests/install.sh", '-o shared "$example"')}

# The program, with less to do; and a queue that only checks what it is given. tests/slurm has a real one.
STAND_INS = {
    "build/orbkrig": f'''case "$*" in
        "run input/height.yaml") exec {PROGRAM} "$@" --set train.sample=400 --set predict.grid.step=5 ;;
        "run input/li-"*) exec {PROGRAM} "$@" --set validate.repeat=1 ;;
        scale | "scale --weak") exec {PROGRAM} "$@" --size 1000 ;;
        *) exec {PROGRAM} "$@" ;;
    esac''',
    "bin/sbatch": 'for word; do case $word in *.sbatch) test -f "$word" -a -f "$JOB"; exit ;; esac; done; exit 1',
}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.M | re.S)


def lay_out(work, page):
    for name in ("input", "jobs"):
        (work.folder / name).symlink_to(ROOT / name)
    for name, script in STAND_INS.items():
        (work.folder / name).parent.mkdir()
        (work.folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (work.folder / name).chmod(0o755)
    shutil.copy(INPUT / "pnw-forecast-errors.csv", work.folder / "stations.csv")
    work.job({"data": "stations.csv", "model": {"family": "exponential", "taper": {"range": 500}}})
    if page.name == "sphere.md":
        file = xr.load_dataset(INPUT / "hgt500-144x73.nc", decode_times=False).isel(time=[0, 1, 2])
        file.assign_coords(time=("time", [0, 1, 2], {"units": "months since 2014-06-01"})).to_netcdf(work.folder / "hgt.2014.nc")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_commands_of_a_page_run_in_order(work, page):
    lay_out(work, page)
    environment = {**ENVIRONMENT, "PATH": f"{work.folder / 'bin'}:{ENVIRONMENT['PATH']}", "OMPI_MCA_rmaps_base_oversubscribe": "1"}
    for language, code in blocks(page):
        if language == "yaml":
            named = re.match(r"# (\S+\.yaml)\n", code)
            (work.folder / (named[1] if named else "part.yaml")).write_text(code)
            assert named or not re.search("unknown|expected|YAML", work.call("check", "part.yaml").stderr)
            continue
        if language == "sh":
            code = "".join(line for line in code.splitlines(keepends=True) if not line.startswith(tuple(ELSEWHERE)))
        runner = {"sh": ["bash", "-ec"], "python": [sys.executable, "-c"], "r": ["Rscript", "-e"]}[language]
        done = subprocess.run([*runner, code], cwd=work.folder, env=environment, capture_output=True, text=True, timeout=200)
        assert done.returncode == 0, code + done.stdout + done.stderr


def test_no_command_stands_outside_such_a_block_and_every_link_leads_somewhere():
    for script, words in ELSEWHERE.values():
        assert words in (ROOT / script).read_text()
    for page in PAGES:
        assert not re.search(r"^    (build/|make |mpirun|JOB=|cc )", page.read_text(), re.M), page
        for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], (page, name, anchor)


def test_the_table_of_engines_is_the_programs(work):
    assert work.succeeds("models", "--engines") in (ROOT / "docs" / "engines.md").read_text()


SHORTER = {
    "co2": ["data.select.sample=3000", "engine=vecchia"], "colorado": ["validate.repeat=1"],
    "colorado-varying": ["data.select.time.to=1991-12", "test.sample=100"], "height": ["train.sample=600"],
    "height-exact": ["predict.grid.step=1.25"], "height-latitude": ["train.sample=400"],
    "heights": ["train.sample=6000", "validate=null", "predict.grid.step=10"],
    "li-constant": ["validate.repeat=1"], "li-harmonic": ["validate.repeat=1"],
    "li-simulation": ["data.select.time.to=10", "test.sample=100"],
    "precipitation": ["model.taper.neighbours=20", "predict.grid.step=0.5"],
    "simulation-demel": ["simulate.count=2"], "simulation-porcu": ["simulate.count=2"],
    "wind-dynamic": ["dynamic.integration=mode"],
}


@pytest.mark.parametrize("name", [path.stem for path in sorted(INPUT.glob("*.yaml")) if path.stem != "li-draws"])
def test_an_example_job_runs_and_is_reported(work, name):
    shutil.copytree(INPUT, work.folder / "input")
    for job in ["li-draws", name] if name == "li-simulation" else [name]:
        work.succeeds("run", f"input/{job}.yaml", *(f"--set={key}" for key in SHORTER.get(job, [])), env={"OPENBLAS_NUM_THREADS": "1"})
        work.succeeds("report", f"out/{job}")
        assert "<h2>Summary</h2>" in (work.folder / "out" / job / "report.html").read_text()
