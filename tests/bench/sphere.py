"""Li's study and empirical variograms, beside R's gstat."""
import json

import xarray as xr
from measure import BUILD, ROOT, WORK, launch, run, run_peers, show
from sparse import globe_job


def bench_peers() -> None:
    launch(2, BUILD / "orbkrig", "run", ROOT / "input" / "li-constant.yaml", f"--set=output={WORK / 'li'}")
    study = json.loads((WORK / "li" / "summary.json").read_text())
    each = study["seconds"]["total"] / len(study["compare"])
    height = xr.load_dataset(ROOT / "input" / "hgt500-144x73.nc", decode_times=False).HGT[1:]
    (height.mean("time") ** 0.5).to_dataframe("z").to_csv(WORK / "mean-height.csv")
    variogram = run("variogram", {"data": globe_job(30_000, 100)["data"], "model": {"distance": "great-circle"},
                                  "explore": {"bins": 15, "max_distance": 6000}}, rounds=3)["seconds"]["total"]
    peers = run_peers("sphere.R")
    print("Li's study, and variograms of 30000 points; beside R")
    show("a model of the study with gstat / ours", peers["study"] / each, ">= 10", f"{peers['study']:.1f} s and {each:.2f} s")
    show("a variogram with gstat / ours", peers["variogram"] / variogram, ">= 10",
         f"{peers['variogram']:.1f} s and {variogram:.2f} s")
