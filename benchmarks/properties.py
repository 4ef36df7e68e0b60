"""What the size effect, covariates, local intervals and the screening of gauges are worth on the observed sets."""

from __future__ import annotations

from typing import Any

import numpy as np
from headless import Outcome, run
from qgis.core import QgsFeatureRequest, QgsVectorLayer
from real_sets import RealSets
from riverkrige import compat, core
from riverkrige.core import monitor
from tables import row, table

COVARIATES = {
    "swiss": ["p_mean", "pet_mean", "aridity", "elev_m", "slope_deg", "glacier_pct", "karst_pct"],
    "rhine-observed": ["p_mean", "elev_m"],
    "usa": [
        *("p_mean", "pet_mean", "aridity", "frac_snow", "p_seasonality", "elev_m", "slope_m_km", "frac_forest"),
        *("frac_carbonate", "log_permeab", "soil_depth_m", "sand_pct", "clay_pct"),
    ],
}
#: The least NSE that is accepted, without covariates and with them.
FLOORS = {
    ("swiss", "q_low"): (0.45, 0.45),
    ("swiss", "qmed"): (0.67, 0.77),
    ("swiss", "q_mean"): (0.48, None),
    ("rhine-observed", "q_low"): (0.63, 0.68),
    ("usa", "q_low"): (None, 0.67),
    ("usa", "q_mean"): (None, 0.945),
}


def _job(real: RealSets, name: str, value: str) -> dict[str, Any]:
    return {"GAUGES": real.data / name / "catchments.gpkg", "VALUE": value}


def _scores(outcome: Outcome, floor: float | None = None) -> str:
    holds = floor is None or (outcome["NSE"] >= floor and 0.86 <= outcome["COVERAGE"] <= 0.94)
    return f"{outcome['NSE']:.3f} ({outcome['COVERAGE']:.0%})" + ("" if holds else f" MISSES {floor}")


def _coverage_by_eighths(outcome: Outcome) -> list[str]:
    observed, lower, upper = map(outcome.numbers, ("observed", "lower", "upper"))
    longitudes = [feature.geometry().centroid().asPoint().x() for feature in outcome.layer().getFeatures()]
    inside = (lower <= observed) & (observed <= upper)
    return [f"{inside[eighth].mean():.1%}" for eighth in np.array_split(np.argsort(longitudes), 8)]


def floors(real: RealSets) -> None:
    """Each set, refitted without the gauges left out."""
    table(
        "NSE of left-out gauges, and the share inside the 90 % interval", "Set", "Value", "Default", "With covariates"
    )
    eighths = []
    for (name, value), least in FLOORS.items():
        outcomes = [
            run("crossvalidate", **_job(real, name, value), COVARIATES=fields) for fields in ([], COVARIATES[name])
        ]
        row(name, f"`{value}`", *map(_scores, outcomes, least))
        if name == "usa":
            eighths += [(f"`{value}`", *pair) for pair in zip(("no", "yes"), map(_coverage_by_eighths, outcomes))]
    table("Coverage in the USA, from west to east", "Value", "Covariates", *"12345678")
    for value, with_covariates, shares in eighths:
        row(value, with_covariates, *shares)


def _with_noise(job: dict[str, Any], seed: int) -> dict[str, Any]:
    rng, names = np.random.default_rng(seed), [f"noise{number}" for number in range(10)]
    layer = QgsVectorLayer(str(job["GAUGES"])).materialize(QgsFeatureRequest())
    columns = range(len(layer.fields()), len(layer.fields()) + 10)
    layer.dataProvider().addAttributes([compat.new_field(name, float) for name in names])
    layer.updateFields()
    noise = {fid: dict(zip(columns, rng.standard_normal(10).tolist())) for fid in sorted(layer.allFeatureIds())}
    layer.dataProvider().changeAttributeValues(noise)
    return {**job, "GAUGES": layer, "COVARIATES": [*job.get("COVARIATES", ()), *names]}


def harm(real: RealSets) -> None:
    """Covariates of noise, a raster in place of a field, and wrong gauges."""
    jobs = {name: real.values[name] for name in ("Upper Austria", "Tyrol", "Terek", "Brazil")}
    jobs["swiss `q_low`"] = _job(real, "swiss", "q_low")
    jobs["swiss `qmed` with covariates"] = {**_job(real, "swiss", "qmed"), "COVARIATES": COVARIATES["swiss"]}
    table("NSE with ten more covariates of pure noise", "Set", "Without", "Draw 1", "Draw 2", "Draw 3")
    for name, job in jobs.items():
        row(
            name,
            *(run("crossvalidate", **one)["NSE"] for one in (job, *(_with_noise(job, seed) for seed in (1, 2, 3)))),
        )

    table("Elevation on rhine-observed `q_low`, without refitting", "As", "NSE (coverage)")
    rhine = _job(real, "rhine-observed", "q_low")
    row("The field `elev_m`", _scores(run("fitvariogram", **rhine, COVARIATES=["elev_m"])))
    row(
        "The raster", _scores(run("fitvariogram", **rhine, COVARIATE_RASTERS=[str(real.data / "rhine/rhine_elv0.tif")]))
    )

    table(
        "Each gauge of Upper Austria made wrong in turn", "Factor", "Set aside, of 57", "Largest error at another gauge"
    )
    gauges, values = real.catchments(real.austria["GAUGES"]), np.array(real.column(real.austria["GAUGES"], "obs"))
    for factor in (0, 0.2, 2, 5, 1000):
        found, errors = 0, []
        for is_wrong in np.eye(57, dtype=bool):
            with monitor.muted():
                fitted = core.TopKriging().fit(gauges, np.where(is_wrong, factor * values, values))
            found += int(fitted.suspects[is_wrong].sum())
            errors.append(np.abs(fitted.predict(gauges).value / values - 1)[~is_wrong].max())
        row(f"{factor:g}", found, f"{max(errors):.0%}")

    fit = run("fitvariogram", **_job(real, "usa", "q_mean"), COVARIATES=COVARIATES["usa"])
    print(f"\nThe USA with 13 covariates is read and fitted in {fit.log.stages['total']:.1f} s.")
