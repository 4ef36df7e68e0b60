"""What people read: a site's page in a real browser, the reports' verdicts, and the dialogs' words."""

import html
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from builders import layer_of, rows_of
from headless import Refused, run
from qgis.core import QgsApplication
from riverkrige import compat
from riverkrige.processing_provider import labels

MARKUP = '<script>document.title="run"</script> <b>$x^2$ & "Sons"</b>'
A4_POINTS, MARGIN_POINTS = (595, 842), 28


def printed(page, folder):
    """Each sheet's words with their boxes, and its picture at one dot a point."""
    pdf = folder / "page.pdf"
    as_root = ["--no-sandbox"] * (os.geteuid() == 0)  # Chromium's sandbox refuses root
    options = ["--headless", *as_root, f"--user-data-dir={folder / 'profile'}", "--no-pdf-header-footer"]
    subprocess.run(["chromium", *options, f"--print-to-pdf={pdf}", page.as_uri()], check=True, capture_output=True)
    boxes = subprocess.run(["pdftotext", "-bbox", pdf, "-"], check=True, capture_output=True, encoding="utf-8").stdout
    subprocess.run(["pdftoppm", "-gray", "-r", "72", pdf, folder / "sheet"], check=True)
    for sheet, picture in zip(boxes.split("<page ")[1:], sorted(folder.glob("sheet*.pgm"))):
        _, size, _, dots = picture.read_bytes().split(b"\n", 3)
        words = [html.unescape(word) for word in re.findall(r">([^<]*)</word>", sheet)]
        yield "".join(words), np.frombuffer(dots, np.uint8).reshape(-1, int(size.split()[0]))


@pytest.mark.skipif(not shutil.which("chromium") and not os.environ.get("CI"), reason="Chromium is absent")
def test_each_site_prints_on_one_a4_sheet_with_nothing_cut_off(example, tmp_path):
    names = [MARKUP, "Llanfairpwllgwyngyllgogerychwyrndrobwllllantysiliogogogoch", "Culvert"]
    sites = layer_of([{"name": name, "wkt": row["wkt"]} for name, row in zip(names, rows_of(example.sites))])
    page = Path(run("sitereport", STUDY=example.study, SITES=sites, REPORT=tmp_path / "page.html")["REPORT"])
    source = page.read_text("utf-8")
    assert "<script" not in source and not re.search(r"(src|href)=\"(?!data:)", source) and source.count("<img") == 15

    sheets = list(printed(page, tmp_path))
    assert len(sheets) == 3
    for name, of_site, (words, dots) in zip(names, source.split("<div class=sheet>")[1:], sheets):
        assert words.startswith("Flowsat" + name.replace(" ", ""))
        wanted = html.unescape(re.sub("<[^>]*>", " ", of_site)).split()
        assert [word for word in wanted if word not in words] == []
        assert dots.shape[::-1] == pytest.approx(A4_POINTS, abs=2)
        inner = (slice(MARGIN_POINTS, -MARGIN_POINTS),) * 2
        assert (dots < 250).sum() == (dots[inner] < 250).sum() > 20_000


def test_the_page_says_what_a_reviewer_needs(example, tmp_path):
    sites = run(
        "sitereport", STUDY=example.study, SITES=layer_of(rows_of(example.sites)[:1]), REPORT=tmp_path / "a.html"
    )
    text = html.unescape(re.sub("<[^>]*>", " ", (tmp_path / "a.html").read_text("utf-8")))
    for part in (
        rf"Catchment {sites.values('drain_km2')[0]:.0f} km² · 5\d\.\d{{5}}° N, +\d+\.\d{{5}}° E .*EPSG:3035",
        r"Flows in m³/s",
        r"100-year flood +[\d.]+ +[\d.]+ to [\d.]+ +\d+ %",
        r"G\d\d +[\d.,]+ +2001–2020 +-?\d+ % +-?\d+ %",
        r"The floods are daily means",
        r"Made on \d{4}-\d\d-\d\d with RiverKrige \d",
        r"stations: stations; records: series.csv; terrain: dem",
        r"Skøien.*Hosking",
    ):
        assert re.search(part, text), part


def test_a_report_opens_with_its_verdict_and_shows_its_targets(example, tmp_path):
    rows, noise = rows_of(example.gauges), np.random.default_rng(3).uniform(400, 800, 16).tolist()
    noisy = layer_of([{**row, "runoff_mm": value} for row, value in zip(rows, noise)])
    for gauges, verdict in ((example.gauges, "are (good|fair)"), (noisy, "no better than the mean")):
        job = {**example.kriging, "GAUGES": gauges, "UNIT": "mm/year", "REPORT": tmp_path / "report.html"}
        first = run("topkriging", **job).values("estimate")[0]
        page = (tmp_path / "report.html").read_text("utf-8")
        assert re.search(rf"\d{{4}}-\d\d-\d\d</p>\n<p class=verdict>The estimates[^<]* {verdict}", page)
        assert "runoff_mm (mm/year), with its 90 % interval" in page and f"<td>{first:,.0f} (" in page
        assert "A triangle stands in the middle" in page


def test_a_dialog_shows_few_settings_first_and_all_that_are_required():
    for algorithm in QgsApplication.processingRegistry().providerById("riverkrige").algorithms():
        inputs = [one for one in algorithm.parameterDefinitions() if not one.isDestination()]
        first = {one.name() for one in inputs if not one.flags() & compat.ADVANCED}
        required = {one.name() for one in inputs if not one.checkValueIsAcceptable(None) and one.defaultValue() is None}
        assert first == required | set(algorithm.upfront) and len(first) <= 9, algorithm.name()


def test_errors_name_settings_by_their_labels_and_leave_users_text_alone(example, monkeypatch):
    without_terrain = {**example.region, "DEM": None}
    monkeypatch.setattr(labels, "is_on_desktop", lambda: False)
    with pytest.raises(Refused, match=r"or SUB_BASINS\. In the dialog, FLOW_DIRECTION is 'Flow directions', SUB_"):
        run("buildstudy", **without_terrain)
    monkeypatch.setattr(labels, "is_on_desktop", lambda: True)
    with pytest.raises(Refused, match=r"Give a DEM, 'Flow directions' or 'Sub-basins'\.$"):
        run("buildstudy", **without_terrain)
    with pytest.raises(Refused, match=r"\('Gauged catchments'\) has no field 'my UNIT here'"):
        run("topkriging", **{**example.kriging, "VALUE": "my UNIT here"})
