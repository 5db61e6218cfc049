"""Measures the speed targets, each as a ratio within one run. docs/performance.md has the method.

    bench.py BUILD [PART]...
"""
import sys

import cluster
import dense
import million
import reading
import regression
import series
import sparse
import sphere
import variables
from measure import WORK

PARTS = {
    "dense": dense.bench_dense,
    "dense-peers": dense.bench_peers,
    "sparse": sparse.bench_sparse,
    "sparse-peers": sparse.bench_peers,
    "series": series.bench_series,
    "sphere-peers": sphere.bench_peers,
    "rings": million.bench_rings,
    "vecchia": million.bench_vecchia,
    "variables": variables.bench_variables,
    "varying": variables.bench_varying,
    "dynamic": regression.bench_dynamic,
    "reading": reading.bench_reading,
    "cluster": cluster.bench_cluster,
    "model": cluster.bench_model,
    "layouts": cluster.bench_layouts,
}


def main() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    for name in sys.argv[2:] or PARTS:
        if name not in PARTS:
            sys.exit(f"There is no part '{name}'; choose from: {', '.join(PARTS)}")
        PARTS[name]()


if __name__ == "__main__":
    main()
