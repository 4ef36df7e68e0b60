"""The unit of a field. Few formats can store one, so outputs carry it in a text field beside their results."""

from __future__ import annotations

import re

from ..core.errors import InputError
from ..core.translation import listing, tr
from ..core.units import known_unit, spelt, unit_named
from .columns import Column
from .layers import Layer

FLOWS, ESTIMATES, OWN_SHARES = "flow_unit", "est_unit", "own_unit"
#: The fields that each of those speaks for.
_FIELDS = {
    FLOWS: r"(q_mean|q_season|q_seas|q_(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)|mam7|maf|index_q|record_q"
    r"|(h?q|own)\d[\d_]*)(_se|_lo|_up)?",
    ESTIMATES: r"estimate|std_dev|lower|upper|median|sd_min|observed|sim_mean|sim_sd",
    OWN_SHARES: r"own_value",
}


def unit_column(name: str, unit: str, count: int) -> Column:
    """The field `name` of `count` features, which is NULL if the unit is not known."""
    return Column(name, [unit or None] * count, tr("Unit"))


def unit_of_field(layer: Layer, field: str, given: str = "") -> str:
    """The unit that the layer carries for `field`; or else the one that is `given`; or one in its alias or name."""
    carried, given = _carried(layer, field), spelt(given)
    if known_unit(given) and known_unit(carried) and given != carried:
        raise InputError(
            "The layer '{0}' says that '{1}' is in {2}, but UNIT says {3}. UNIT converts nothing, so leave it empty. "
            "If you have converted the values, put their unit in the layer's field of units.",
            layer.title,
            field,
            carried,
            given,
        )
    if carried or given:
        return carried if known_unit(carried) else given or carried
    named = unit_named(layer.fields.at(layer.fields.lookupField(field)).alias()) or unit_named(field)
    return named.name if named else ""


def _carried(layer: Layer, field: str) -> str:
    for carrier, fields in _FIELDS.items():
        if layer.has(carrier) and re.fullmatch(fields, field, re.IGNORECASE):
            units = {spelt(unit) for unit in layer.texts(carrier)} - {""}
            if len(units) > 1:
                raise InputError(
                    "The values of '{0}' are in several units, {1}, as its field '{2}' says. Convert them to one.",
                    field,
                    listing(sorted(units)),
                    carrier,
                )
            return next(iter(units), "")
    return ""
