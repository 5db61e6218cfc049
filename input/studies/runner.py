"""What the studies share. They run build/orbkrig, or $ORBKRIG, and write under out/."""
import json
import os
import shlex
import subprocess
from pathlib import Path
from typing import Any

import numpy as np

PROGRAM = os.environ.get("ORBKRIG", str(Path(__file__).resolve().parents[2] / "build" / "orbkrig"))
OUT = Path("out").resolve()

Tree = dict[str, Any]


def run(name: str, job: Tree, ranks: int = 2) -> Tree:
    """Writes out/NAME.yaml, runs it into out/NAME, and returns its summary."""
    OUT.mkdir(exist_ok=True)
    path = OUT / f"{name}.yaml"
    path.write_text(json.dumps({**job, "output": str(OUT / name)}))
    launcher = [*shlex.split(os.environ.get("MPIRUN", "mpirun")), "--oversubscribe", "-n", str(ranks)] * (ranks > 1)
    done = subprocess.run([*launcher, PROGRAM, "run", str(path)], capture_output=True, text=True,
                          env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMPI_MCA_pml": "ob1"})
    if done.returncode:
        raise SystemExit(done.stderr)
    return json.loads((OUT / name / "summary.json").read_text())


def write(name: str, **columns: Any) -> str:
    OUT.mkdir(exist_ok=True)
    np.savetxt(OUT / name, np.column_stack(list(columns.values())), "%.17g", ",", header=",".join(columns), comments="")
    return str(OUT / name)


def read(name: str) -> np.ndarray:
    return np.genfromtxt(OUT / name, delimiter=",", names=True)
