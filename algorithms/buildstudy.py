"""A region's stations, records and terrain as one file that sites can be asked of."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import __version__
from ..core import monitor
from ..core.errors import InputError
from ..processing_provider import parameters as p
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.study import StudyInputs
from ..ui import study_styles

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class BuildStudy(Algorithm):
    key = "buildstudy"
    section = "site"
    title = "Build a study"
    description = (
        "Do this once for a region. Give the gauging stations as points, their records as you downloaded them, and "
        "one kind of terrain: a DEM, flow directions or sub-basins. Give the stations' stated areas if you have "
        "them, since they find the right river.\n\n"
        "The study is one GeoPackage with the catchments, the records and the fitted models. It needs no other file, "
        "so you can send it to a colleague. 'Site report' and the tool 'Flow at a point' then give the flows anywhere "
        "on its rivers.\n\n"
        "Read the report: it says which stations are left out or doubtful, and how well each statistic is estimated."
    )
    upfront = ("WHOLE_FOLDER", "UNIT", "AREA_FIELD", "DEM", "FLOW_DIRECTION", "SUB_BASINS")

    def declare(self) -> list[p.Definition]:
        return [
            *StudyInputs.declare(),
            p.file_output("OUTPUT_STUDY", "Study", formats="GeoPackage (*.gpkg)", optional=False),
            p.report(),
            p.result("GAUGE_COUNT", "Stations that are used"),
            p.result("LEFT_OUT_COUNT", "Stations that are left out"),
            p.result("DOUBTFUL_COUNT", "Stations that are used but doubtful"),
            p.result("MEDIAN_ERROR", "Median relative error of the mean flow at left-out gauges"),
            p.result("FLOW_UNIT", "Unit of the flows, if it is known", words=True),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        from ..core.study.sites import study_cautions
        from ..processing_provider.columns import Column
        from ..processing_provider.studies.building import build_study
        from ..processing_provider.studies.geopackage import write_study
        from ..processing_provider.studies.stations import read_stations
        from ..ui.aliases import study_alias
        from ..ui.reports.study import StationFacts, study_report

        inputs, destination = StudyInputs.read(settings), outputs["OUTPUT_STUDY"]
        if destination.suffix != ".gpkg" or not destination.is_file:
            raise InputError("A study is a whole GeoPackage, so the name of OUTPUT_STUDY must end in .gpkg.")
        with monitor.span(0.0, 0.25):
            stations = read_stations(inputs)
        with monitor.span(0.25, 0.9):
            study, checks = build_study(inputs, stations, outputs.protect, __version__)
        stations.verdicts.warn()
        for caution in study_cautions(study):
            monitor.warn("{0}", caution)

        outputs.results.update(
            GAUGE_COUNT=len(stations.used),
            LEFT_OUT_COUNT=len(stations.ids) - len(stations.used),
            DOUBTFUL_COUNT=sum(map(bool, study.gauges.doubts)),
            MEDIAN_ERROR=next((skill.median_error for skill in study.skill if skill.name == "q_mean"), None),
            FLOW_UNIT=study.unit,
        )
        with monitor.span(0.9, 0.95, "write"):
            own = [Column(name, values, study_alias(name, study)) for name, values in study.own_statistics().items()]
            destination.write(lambda path: write_study(path, study, stations, own, study_styles.STYLERS))
        destination.show_tables(study_styles.layer_titles())
        facts = StationFacts(stations.verdicts, stations.titles, stations.points, stations.area_km2)
        outputs.report(lambda: study_report(study, checks, facts))
