"""The flows at points in a study, and a page for each."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..core import monitor
from ..processing_provider import parameters as p
from ..processing_provider import shared_parameters as shared
from ..processing_provider.base import Algorithm
from ..processing_provider.inputs.gaugings import GaugingInputs
from ..processing_provider.inputs.study import SiteInputs
from ..ui import study_styles

if TYPE_CHECKING:
    from ..processing_provider.outputs import Outputs
    from ..processing_provider.settings import Settings


class SiteReport(Algorithm):
    key = "sitereport"
    section = "site"
    title = "Site report"
    description = (
        "Gives the flows at any points on the rivers of a study, with a page for each that prints on A4. Each point "
        "is moved to the river, and its catchment is traced.\n\n"
        "You get the mean flow, monthly means, the duration curve, low flows and floods, as discharges. The true "
        "value lies between the fields that end in '_lo' and '_up' in 9 cases of 10. A few spot gaugings at a site "
        "correct all but its floods.\n\n"
        "Check on the page's map that the right river was taken, and read its warnings."
    )
    upfront = ("SITE_ID", "GAUGINGS")

    def declare(self) -> list[p.Definition]:
        return [
            *SiteInputs.declare(),
            *GaugingInputs.declare(),
            shared.level(),
            p.sink(
                "OUTPUT", "Site catchments", "With q_mean, q95, mam7, hq10, hq100 and more, their bounds, and flag."
            ),
            p.report(),
            p.file_output(
                "OUTPUT_SERIES", "Hydrographs", "A column for each site.", formats=shared.SERIES_FORMATS, ticked=False
            ),
            p.file_output("OUTPUT_LOWER", "Their lower bounds", formats=shared.SERIES_FORMATS, ticked=False),
            p.file_output("OUTPUT_UPPER", "Their upper bounds", formats=shared.SERIES_FORMATS, ticked=False),
            p.result("FLOW_UNIT", "Unit of the flows, if it is known", words=True),
            p.result("FLAGGED_COUNT", "Sites that have a flag"),
        ]

    def execute(self, settings: Settings, outputs: Outputs) -> None:
        from ..core.study.sites import STATISTICS, study_cautions
        from ..processing_provider.studies.geopackage import opened_study
        from ..processing_provider.studies.sites import StudySites
        from ..ui.aliases import study_alias
        from ..ui.reports.site import SiteFacts, site_report

        inputs, level = SiteInputs.read(settings), shared.read_level(settings)
        with opened_study(inputs.study, settings.transform_context) as study:
            with monitor.span(0.2, 0.3, "trace"):
                sites = StudySites(study, inputs)
            with monitor.span(0.3, 0.6, "estimate"):
                hydrographs = [outputs[name] for name in ("OUTPUT_SERIES", "OUTPUT_LOWER", "OUTPUT_UPPER")]
                figures = sites.figures(GaugingInputs.read(settings), level, hydrographs)
            for site in figures:
                for caution in site.cautions.values():
                    monitor.warn("'{0}': {1}", site.site.name, caution)
            for caution in study_cautions(study):
                monitor.warn("{0}", caution)

            outputs.results.update(FLOW_UNIT=study.unit, FLAGGED_COUNT=sum(bool(site.cautions) for site in figures))
            labels = {name: study_alias(name, study) for name in STATISTICS}
            sites.write(outputs["OUTPUT"], figures, labels, level, study_styles.site_catchments)
            crs = sites.layer.crs
            crs_name = "" if crs.isGeographic() else crs.authid() or crs.description()
            facts = SiteFacts(study, Path(inputs.study).name, level, sites.degrees, sites.outlets, crs_name)
            outputs.report(lambda: site_report(facts, figures), start=0.6)
