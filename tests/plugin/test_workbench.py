import json
import platform
import re
import shutil
import time

import pytest
from builders import layer_of, square
from checkout import ROOT
from headless import run
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtWidgets import QApplication
from riverkrige.core import InputError
from riverkrige.ui.workbench.dock import Workbench
from riverkrige.ui.workbench.guesses import guess_id
from riverkrige.ui.workbench.one_target import all_upstream
from riverkrige.ui.workbench.question import Question
from riverkrige.ui.workbench.settings import Settings

SAMPLES = ROOT / "tests" / "samples"


def settle(bench):
    while not bench.runner.idle or bench.pause.isActive():
        QApplication.processEvents()
        time.sleep(0.01)


@pytest.fixture
def bench(example, qgis_iface, monkeypatch):
    for name in ("addDockWidget", "removeDockWidget"):
        monkeypatch.setattr(qgis_iface, name, lambda *_: None, raising=False)
    for name, path in (("big", example.few), ("pegel", example.gauges), ("rivers", example.streams)):
        QgsProject.instance().addMapLayer(QgsVectorLayer(path, name))
    result = Workbench(qgis_iface, "")
    settle(result)
    yield result
    result.shut_down()


def test_layers_and_fields_are_guessed(bench):
    names = [combo.currentLayer().name() for combo in (bench.data.gauges, bench.data.targets, bench.data.streams)]
    assert names == ["pegel", "big", "rivers"] and (bench.settings.value, bench.settings.gauge_id) == (
        "runoff_mm",
        "id",
    )


def test_a_model_is_edited_saved_and_loaded_and_a_damaged_one_is_not(bench, tmp_path):
    fitted = bench.model.score.text()
    bench.model.boxes["range_m"].setValue(0.5)
    settle(bench)
    edited = bench.model.score.text()
    bench.save_model(str(tmp_path / "model.json"))
    assert edited != fitted and Settings.load(QgsProject.instance()).model["variogram"]["range_m"] == 500
    bench.model.fit_again.click()
    (tmp_path / "damaged.json").write_text("{")
    settle(bench)
    bench.load_model(str(tmp_path / "damaged.json"))
    settle(bench)
    assert "damaged" in bench.model.notes.text() and not bench.settings.model
    bench.load_model(str(tmp_path / "model.json"))
    settle(bench)
    assert bench.model.score.text() == edited


def test_stored_settings_open_whole():
    project, stored = QgsProject.instance(), (SAMPLES / "workbench-v1.json").read_text()
    project.writeEntry("RiverKrige", "workbench", stored)
    Settings.load(project).save(project)
    assert json.loads(project.readEntry("RiverKrige", "workbench")[0]) == json.loads(stored)
    for text, message in (
        (stored.replace('"version": 1', '"version": 9', 1), "later release"),
        (stored[:50], "damaged"),
    ):
        project.writeEntry("RiverKrige", "workbench", text)
        with pytest.raises(InputError, match=message):
            Settings.load(project)


def test_the_gauges_are_denested_again_only_when_they_change(bench, example, monkeypatch):
    started, start = [], bench.runner.start

    def note_and_start(purpose, key, parameters, done):
        started.append(key)
        start(purpose, key, parameters, done)

    monkeypatch.setattr(bench.runner, "start", note_and_start)
    bench.model.boxes["range_m"].setValue(0.5)
    settle(bench)
    bench.estimate.level.setValue(80)
    settle(bench)
    assert started == ["fitvariogram", "fitvariogram"] and bench.data.summary.text().startswith("16 gauges")
    layer = bench.data.gauges.currentLayer()
    layer.setSubsetString("id <> 'G01'")
    settle(bench)
    assert started[2:] == ["denest", "fitvariogram"] and bench.data.summary.text().startswith("15 gauges")
    layer.startEditing()
    layer.deleteFeature(next(layer.getFeatures()).id())
    settle(bench)
    assert bench.data.summary.text().startswith("14 gauges")
    layer.rollBack()
    settle(bench)
    assert bench.data.summary.text().startswith("15 gauges")


def test_the_workbench_and_the_algorithms_guess_the_same_id():
    rows = [{"id": 7, "name": name, "wkt": square(4e6 + 1000 * n, 3e6, 1000)} for n, name in enumerate("abc")]
    assert guess_id(layer_of(rows)) == "name"
    assert "'next_down' refers to the field 'name'." in run("denest", GAUGES=layer_of(rows)).log.infos


def test_the_bar_shows_what_a_run_waits_for(bench, monkeypatch):
    from riverkrige.core import monitor
    from riverkrige.processing_provider import execution

    def wait_until_cancelled():
        with monitor.waiting_for("Compiling…"):
            while True:
                monitor.checkpoint()
                time.sleep(0.01)

    def until_shown(text):
        for _ in range(6000):
            QApplication.processEvents()
            if bench.progress.format() == text:
                return True
            time.sleep(0.01)

    monkeypatch.setattr(execution, "_name_engine", wait_until_cancelled)
    bench.estimate.run_button.click()
    assert until_shown("Compiling…")
    bench.cancel_button.click()
    assert until_shown("%p%") and bench.runner.idle


def test_on_windows_the_command_is_offered_for_both_shells(request, monkeypatch):
    monkeypatch.setattr(platform, "system", lambda: "Windows")
    copied = []
    for action in request.getfixturevalue("bench").estimate.copy_button.menu().actions():
        action.trigger()
        copied.append(QApplication.clipboard().text())
    assert copied[0].startswith('"qgis_process" run riverkrige:topkriging -- ')
    assert copied[1].startswith("Start-Process") and copied[0] in copied[1]


def test_low_flows_and_a_map_from_sub_basins(bench, example, tmp_path):
    project = QgsProject.instance()
    whole = run("delineate", DEM=example.dem, MIN_AREA=400, OUTPUT=tmp_path / "whole.gpkg")
    own_areas = run("denest", GAUGES=whole["OUTPUT"], ID="id", OUTPUT_OWN=tmp_path / "own.gpkg")["OUTPUT_OWN"]
    bench.data.targets.setLayer(project.addMapLayer(QgsVectorLayer(own_areas, "sub-basins")))
    bench.data.streams.setLayer(None)
    bench.data.next_down.setField("next_down")
    bench.estimate.run_button.click()
    settle(bench)
    (estimates,) = project.mapLayersByName("Estimate of runoff_mm")
    assert [one["drain_km2"] for one in estimates.getFeatures()] == pytest.approx(whole.numbers("area_km2"))
    mouth = max(estimates.getFeatures(), key=lambda one: one["drain_km2"])
    assert all_upstream(estimates, mouth, "", "next_down").area() == pytest.approx(1e6 * mouth["drain_km2"])
    bench.inspect.inspect(mouth.geometry().pointOnSurface().asPoint())
    settle(bench)
    assert re.search(r"\n\+(0\.[5-9]|1\.0)", bench.inspect.weights.text())  # it has a gauge

    bench.ask("low_flows")
    bench.data.series.setFilePath(example.short)
    bench.data.record_unit.setText("m3/s")
    bench.records.run_button.click()
    settle(bench)
    assert [bench.tabs.tabText(tab) for tab in range(bench.tabs.count())] == ["Data", "Estimate"]
    (low_flows,) = project.mapLayersByName("Low flows")
    assert low_flows.renderer().classAttribute() == "q95" and low_flows.renderer().ranges()[0].label().endswith("m³/s")


def test_a_project_remembers_its_study_and_moves_with_it(bench, example, tmp_path):
    project, folder = QgsProject.instance(), tmp_path / "job"
    folder.mkdir()
    bench.ask("site")
    bench.site.study.setFilePath(shutil.copy(example.study, folder))
    settle(bench)
    project.write(str(folder / "job.qgs"))
    project.clear()
    assert bench.site.study.filePath() == ""
    shutil.copytree(folder, tmp_path / "moved")
    project.read(str(tmp_path / "moved" / "job.qgs"))
    settle(bench)
    assert bench.site.study.filePath() == str(tmp_path / "moved" / "study.gpkg")
    assert bench.question.currentData() == "site" and bench.site.status.text() == "Click a river."
    bench.site.study.setFilePath(example.stations)
    settle(bench)
    assert "not a RiverKrige study" in bench.site.notes.text()


def test_a_stored_question_opens_whole():
    project, stored = QgsProject.instance(), (SAMPLES / "question-v1.json").read_text("utf-8")
    project.setFileName("/jobs/bridge.qgz")
    project.writeEntry("RiverKrige", "question", stored)
    assert Question.load(project) == Question("floods", "/jobs/inn.gpkg", "HYBAS_ID", "NEXT_DOWN", "l/s")
    for text, message in ((stored.replace("1", "9", 1), "later release"), (stored[:30], "damaged")):
        project.writeEntry("RiverKrige", "question", text)
        with pytest.raises(InputError, match=message):
            Question.load(project)
