"""Reports, read back as pixels and as HTML."""
import base64
import re
import shutil
from html.parser import HTMLParser

import numpy as np
from conftest import INPUT
from PIL import Image
from pytest import approx
from reference import GLOBE, TRUTH, globe
from test_dynamic import FIXED, Panel
from test_functional import Harvest

LOWEST, HIGHEST = (0x44, 0x01, 0x54), (0xfd, 0xe7, 0x25)


def pixels(path):
    return np.asarray(Image.open(path).convert("RGB")).astype(int)


def where(image, colour):
    """The rows and columns of one colour, left of the colour bar."""
    return np.nonzero(np.abs(image[:, :-220] - colour).sum(2) < 6)


def report(work, ranks=1):
    work.succeeds("report", "out", ranks=ranks)
    page = (work.out / "report.html").read_text()
    pictures = {path.stem: path.read_bytes() for path in work.out.glob("*.png")}
    assert {base64.b64decode(data) for data in re.findall(r'src="data:image/png;base64,([^"]*)"', page)} == set(pictures.values())
    assert not re.search(r"<script|href=|src=\"(?!data:)", page)
    return set(pictures)


def test_a_world_map_keeps_areas_and_has_east_to_the_right(work):
    """The field is 1 north of 30 degrees in the eastern half, which is an eighth of the globe."""
    lon, lat = (a.ravel() for a in np.meshgrid(np.arange(5, 360, 10), np.arange(-85, 90, 10)))
    work.table("t.csv", lon=lon, lat=lat, z=1.0 * ((lat > 30) & (lon < 180)))
    work.run({"data": "t.csv", "model": {"fixed": {**TRUTH, "smoothness": 0.5, "nugget": 0}},
              "predict": {"grid": {"step": 10, "lon": [5, 355], "lat": [-85, 85]}}})
    assert report(work) == {"map-z", "map-z_sd", "variogram-z"}
    image = pixels(work.out / "map-z.png")
    high, low = where(image, HIGHEST), where(image, LOWEST)
    assert len(high[0]) / (len(high[0]) + len(low[0])) == approx(1 / 8, abs=0.025)  # coastlines hide a part
    assert high[0].max() < low[0].mean() and high[1].min() > (low[1].min() + low[1].max()) / 2 - 2


def test_the_errors_histogram_counts_what_the_scores_do_and_pictures_do_not_depend_on_ranks(work):
    globe(work)
    scores = work.run({"data": GLOBE, "model": {"fixed": TRUTH}, "validate": {}})["validate"]
    counts = scores["standardized_errors"]
    assert sum(counts) == 150 and sum(counts[9:23]) <= 150 * scores["coverage95"] <= sum(counts[8:24])
    assert report(work) == {"variogram-z", *(f"{kind}-leave-one-out" for kind in ("errors", "coverage", "latitudes"))}
    alone = (work.out / "variogram-z.png").read_bytes()
    report(work, ranks=3)
    assert (work.out / "variogram-z.png").read_bytes() == alone


def test_each_kind_of_run_gets_its_pictures(work):
    def pictures(job, *words):
        shutil.rmtree(work.out, ignore_errors=True)
        work.run(job, *words)
        return report(work)

    panel = Panel(work, gaps=0)
    assert pictures({**panel.job("time", fixed=FIXED, integration="mode"), "forecast": {"ahead": 3}, "explore": True}) >= {
        "points-value", "coefficient-z", "posterior-variance-z", "series-fitted", "series-forecast", "contours-empirical"}
    assert pictures({"data": panel.job()["data"], "model": "separable"}) >= {"contours-fitted-value", "correlations-value"}
    rng = np.random.default_rng(1)
    work.table("two.csv", x=list(rng.random(9)) * 6, y=list(rng.random(9)) * 6, t=np.repeat(range(6), 9), a=rng.random(54), b=rng.random(54))
    assert pictures({"data": {"file": "two.csv", "time": "t", "value": ["a", "b"]},
                     "model": {"family": "exponential", "varying": ["variance"]}}) >= {"parameter-variance-b", "variogram-a"}
    work.table("at.csv", x=[0, 1], y=[0, 1], height=[1, 2], height_sd=[1, 1])
    assert pictures({"data": {"file": "two.csv", "value": "a"}, "model": {"fixed": TRUTH}, "simulate": {},
                     "predict": {"points": "at.csv"}}) == {"points-a", "points-a_sd", "draw-a_1", "variogram-a"}
    assert pictures({"model": {"fixed": TRUTH}, "simulate": {}, "predict": {"grid": {"step": 10, "lat": [60, 80], "lon": [0, 350]}}}) == {"draw-value"}
    Harvest(work)
    assert pictures(Harvest.job(curves="rain")) >= {"weight-rain", "boxplot-rain-all", "surface-all-crop", "years", "left-out"}
    shutil.rmtree(work.out)
    work.succeeds("scale", "--paths", "dense", "--size", 200, "-o", "out", ranks=2)
    assert report(work) == {"scaling-efficiency", "scaling-seconds", "scaling-gflops"}


def test_text_stays_text(work):
    name = '../<b a="1">&é'
    work.table("t.csv", x=range(9), y=[0, 3, 1] * 3, **{name: [3, 1, 4, 1, 5, 9, 2, 6, 5]})
    work.run({"data": "t.csv", "model": {"fixed": TRUTH}, "predict": {"grid": {"step": 1}}})
    assert len(report(work)) == 3
    parser, tags, texts = HTMLParser(), [], []
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.append(tag), texts.append
    parser.feed((work.out / "report.html").read_text())
    assert "b" not in tags and name in texts


def test_a_folder_with_no_run_or_a_damaged_one_is_refused_and_left_as_it_was(work):
    work.fails("report", "nowhere", saying=["nowhere", "summary.json"], ranks=3)
    work.succeeds("run", INPUT / "meuse.yaml", "--set=output=out", "--set=predict={grid: {step: 200}}", "--set=mean=[constant]")
    before = set(work.out.iterdir())
    for name in ("prediction.nc", "model.h5", "summary.json"):
        (work.out / name).write_bytes((work.out / name).read_bytes()[:500])
        work.fails("report", "out", saying=[name])
        assert set(work.out.iterdir()) == before
