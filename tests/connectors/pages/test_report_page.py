import re
from dataclasses import replace

import numpy as np
import pytest

from connectors.maps.outline import Outline
from operators.evaluation.outages import Outage
from operators.evaluation.simulation import simulate_city
from operators.settings import Settings
from operators.settings.quality import QualitySettings
from pipeline.evaluation.report import trial_view, write_report
from pipeline.evaluation.report_surface import trial_surface
from pipeline.evaluation.sample import Sample
from pipeline.evaluation.trial import Hiding, run_trial
from tests.support.browser import DESKTOP, MARKUP, PHONE, scrolls_sideways, visit
from tests.support.cli import airfill

OUTLINE = Outline([[[47.95, 10.9], [48.05, 10.9], [48.05, 11.1]]], [(MARKUP, [48, 11])])
CHARTS = ("map", "surface", "series", "gap-lengths", "coverage", "places", "shares", "strips", "spectrum")


@pytest.fixture(scope="module")
def trials():
    city = simulate_city(stations=6, slots=240, channels=("pm25", "no2"))
    names = {"name": MARKUP, "stations": (MARKUP, "10", "9", "constructor", "e", "f"), "channels": ("pm25", MARKUP)}
    sample = Sample(replace(city.network, **names), city.times, city.values)
    return [run_trial(sample, Settings(), Hiding(kind, share=0.3)) for kind in (Outage.STATION, Outage.BLACKOUT)]


@pytest.fixture(scope="module")
def report(trials, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    write_report(path, [trial_view(trial) for trial in trials], trial_surface(trials[0]), OUTLINE, simulated=True)
    return path.as_uri()


@pytest.mark.parametrize("viewport", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_every_chart_is_drawn_offline_and_names_stay_text(browser, report, viewport):
    with visit(browser, report, viewport, offline=True) as page:
        page.select_option("#station", label=MARKUP)
        page.click("#channels button >> nth=1")
        for chart in CHARTS:
            assert page.locator(f"#{chart} svg :is(path, rect, circle)").count() > 1, chart
        assert page.text_content("#series-title") == f"{MARKUP} · {MARKUP}"
        assert page.locator("img").count() == 0
        assert page.is_visible("#simulated")
        assert not scrolls_sideways(page)


def test_the_page_shows_the_trial_s_own_figures(browser, report, trials):
    with visit(browser, report) as page:
        for index, trial in enumerate(trials):
            page.click(f"#views button >> nth={index}")
            errors = trial.scores.by_channel["pm25"].overall.error
            labels, figures = (page.locator(f"#methods {tag}").all_inner_texts() for tag in ("span", "b"))
            assert dict(zip(labels, map(float, figures), strict=True)) == pytest.approx(errors, rel=0.005)
            assert f"{trial.scores.headline.overall.coverage:.1%}" in page.inner_text("#tiles")


def test_the_surface_keeps_its_colour_scale_and_tells_its_values(browser, report):
    with visit(browser, report) as page:
        assert page.text_content("#surface .area-name") == MARKUP
        keys, image = page.inner_text("#surface-keys .key >> nth=0"), page.get_attribute("#surface image", "href")
        page.press("#surface-slot", "Home")
        assert page.inner_text("#surface-keys .key >> nth=0") == keys
        assert page.get_attribute("#surface image", "href") != image
        page.hover("#surface image", force=True)
        value, lower, upper = map(float, re.findall(r"\d[\d.]*", page.text_content("#tooltip")))
        assert lower < value < upper


def test_the_series_follows_the_map_and_the_slider(browser, report, trials):
    trial = trials[0]
    truth, (lower, upper) = trial.sample.values[:, 2, 0], (trial.filled.lower[:, 2, 0], trial.filled.upper[:, 2, 0])
    with visit(browser, report) as page:
        page.click("#map .station >> nth=2", force=True)
        assert page.inner_text("#series-title").startswith("9 · pm25")
        for key, shown in (("Home", slice(168)), ("End", slice(-168, None))):
            page.press("#overview input", key)
            assert page.locator("#series .dot").count() == trial.hidden[shown, 2, 0].sum() > 0
            assert page.locator("#series .dot.outside").count() == ((truth < lower) | (truth > upper))[shown].sum()
        page.hover("#series .dot >> nth=-1", force=True)
        assert f"hidden truth{truth[trial.hidden[:, 2, 0]][-1]:g} µg/m³" in page.text_content("#tooltip")


@pytest.mark.parametrize("value", [0.0, -4e12])
def test_one_constant_station_still_gives_a_page(browser, tmp_path, value):
    city = simulate_city(stations=1, slots=30, channels=("pm25", "never measured"))
    sample = Sample(city.network, city.times, np.full(city.values.shape, (value, np.nan)))
    unchecked = Settings(quality=QualitySettings(enabled=False))
    write_report(tmp_path / "report.html", [trial_view(run_trial(sample, unchecked, Hiding()))])
    with visit(browser, (tmp_path / "report.html").as_uri()) as page:
        assert page.is_visible("#gap-lengths")
        page.click("#channels button >> nth=1")
        assert page.is_hidden("#gap-lengths")
        assert "NaN" not in page.inner_text("main")


def test_the_report_of_fill_shows_what_was_written_and_a_trial(browser, tmp_path):
    airfill("demo", "--save", tmp_path, "--stations", 6, "--days", 6)
    options = "--config", "airfill.toml", "--out", "out.csv", "--report", "report.html"
    assert airfill("fill", "readings.csv", *options, cwd=tmp_path).returncode == 0
    statuses = [line.split(",")[4] for line in (tmp_path / "out.csv").read_text().splitlines()[1:]]
    estimated = len(statuses) - statuses.count("measured") - statuses.count("missing")
    with visit(browser, (tmp_path / "report.html").as_uri()) as page:
        assert f"estimated {estimated:,} of {len(statuses):,} values" in page.inner_text("#verdict")
        assert page.locator("#series .area").count() > 0 == page.locator("#series .dot").count()
        assert page.is_visible("#surface image") and page.is_visible("#faults-note")
        page.click("text=Trial: station outages")
        assert page.locator("#series .dot").count() > 0
        assert page.is_visible("#coverage")
