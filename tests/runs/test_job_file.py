"""Job files and the command line."""
import pytest
from conftest import INPUT, ROOT
from pytest import approx
from reference import GLOBE, TRUTH, globe

DATA = "data: {file: globe.csv, value: z}\n"
LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{i}: &a{i} [*a{i-1}, *a{i-1}]\n" for i in range(1, 40))

FAULTS = {
    "unknown key": (DATA + "modle: {}\n", ["job.yaml:2", "did you mean 'model'"]),
    "unknown inner key": (DATA + "model:\n  family: matern\n  fixd: {}\n", ["job.yaml:4", "'fixed'"]),
    "unknown parameter": (DATA + "model:\n  fixed:\n    rnge: 1\n", ["job.yaml:4", "'range'"]),
    "unknown family": (DATA + "model:\n  plus:\n  - family: matren\n", ["job.yaml:4", "'matern'"]),
    "unknown choice": (DATA + "fit: {method: rml}\n", ["job.yaml:2", "did you mean"]),
    "unknown column": (DATA + "train: {thrid: 1}\n", ["job.yaml:2", "'third'"]),
    "repeated key": (DATA + "seed: 1\nseed: 2\n", ["job.yaml:3", "repeated"]),
    "wrong type": (DATA + "\ntrain: {sample: many}\n", ["job.yaml:3", "whole number", "'many'"]),
    "list for a number": (DATA + "predict: {grid: {step: [1]}}\n", ["job.yaml:2", "a list"]),
    "tab": ("data:\n\tfile: globe.csv\n", ["job.yaml:2", "tab"]),
    "open bracket": (DATA + "mean: [constant\nseed: 1\n", ["job.yaml:3", "YAML"]),
    "two documents": (DATA + "---\n" + DATA, ["job.yaml:2", "second document"]),
    "empty": ("", ["not a job"]),
    "no data": ("seed: 1\n", ["names no data"]),
    "missing file": ("data: {file: nowhere.csv}\n", ["nowhere.csv", "relative to the job"]),
    "url": ("data: {file: 'file:///globe.nc'}\n", ["URL"]),
    "holdout of nothing": (DATA + "validate: holdout\n", ["job.yaml:2", "`train` or `test`"]),
    "deep": ("a: " + "[" * 5000 + "]" * 5000, ["32 levels"]),
    "aliases": (LAUGHS, ["aliases", "limit"]),
    "large": (DATA + "# padding\n" * 200000, ["1 MB"]),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_job_is_refused_with_its_line(work, fault):
    globe(work, 20)
    text, saying = FAULTS[fault]
    work.refuses(text, *saying)


def test_windows_line_ends_a_byte_order_mark_and_aliases_are_fine(work):
    field, *_ = globe(work, 20)
    text = f"\ufeff{DATA}model: {{start: &given {TRUTH}, fixed: *given}}\noutput: out\n"
    assert work.run(text.replace("\n", "\r\n"))["fit"]["loglik"] == approx(field.loglik(TRUTH))


def test_set_changes_adds_and_removes_keys(work):
    field, *_ = globe(work, 20)
    job = {"data": GLOBE, "model": {"fixed": {**TRUTH, "range": 1}}, "fit": "ml", "train": {"sample": 5}}
    summary = work.run(job, "--set", "model.fixed.range=1.5e3", "--set=fit.method=reml", "--set", "train=null")
    assert summary["fit"]["loglik"] == approx(field.loglik(TRUTH, reml=True))
    assert summary["job"]["model"]["distance"] == "chordal"


def test_check_writes_nothing(work):
    said = work.succeeds("check", INPUT / "height.yaml", "--ranks", 8)
    assert "3000 observations" in said and "dense" in said and "--ntasks=8" in said
    assert not list(work.folder.iterdir())


@pytest.mark.parametrize("words, saying", [
    ([], "name a command"), (["rnu"], "'run'"), (["run"], "name a job file"),
    (["run", "job.yaml", "--ste", "a=1"], "'--set'"), (["run", "job.yaml", "--set"], "needs a value"),
    (["run", "job.yaml", "--set", "seed"], "KEY=VALUE"), (["run", "job.yaml", "--set", "sed=1"], "--set sed"),
    (["check", "job.yaml", "--ranks", "0"], "--ranks"), (["krige", "globe.csv", "--grid", "x"], "--grid"),
    (["models", "matern", "range=1", "--at", "1"], "smoothness needs a value"),
    (["models", "cauchy", "shape=3"], "at most 2"),
])
def test_bad_usage_is_refused(work, words, saying):
    work.job({"data": GLOBE})
    work.fails(*words, saying=[saying])


@pytest.mark.parametrize("command", ["run", "check", "krige", "report", "scale", "models"])
def test_every_command_has_help(work, command):
    assert f"orbkrig {command}" in work.succeeds("--help")
    assert f"usage: orbkrig {command}" in work.succeeds(command, "--help")


def test_models_evaluates_a_family_once_under_mpirun(work):
    said = work.succeeds("models", "matern", "range=2", "smoothness=50", "--at", 2, ranks=2)
    assert [float(word) for word in said.split()] == approx([2, 0.994911222223], abs=1e-12)


def test_the_manual_has_each_family_as_the_program_describes_it(work):
    manual = "".join((ROOT / "docs" / page).read_text() for page in ("models.md", "sphere.md", "time.md"))
    families = [line.split(maxsplit=1) for line in work.succeeds("models").split("\n\n")[0].splitlines()]
    assert len(families) >= 9
    for name, parameters in families:
        facts = dict(line.strip().split(": ", 1) for line in work.succeeds("models", name).splitlines() if ": " in line)
        assert f"| `{name}` | {parameters} | {facts.get('correlation') or facts['variogram']} | {facts['valid']} |" in manual
