"""The values of one run's parameters. The groups in `inputs` read them into frozen dataclasses."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from functools import partial

from qgis import core as q

from .. import compat
from ..core.errors import InputError, require_choice
from ..core.notation import parse_number
from .layers import LayerInput

_YES, _NO = ("true", "1", "yes"), ("false", "0", "no")


class UndeclaredError(LookupError):
    """An algorithm asked for a parameter that it does not declare. That is a fault in our code, not in the input."""


def definition_of(algorithm: q.QgsProcessingAlgorithm, name: str) -> q.QgsProcessingParameterDefinition:
    """The parameter `name`, which the algorithm must have declared."""
    definition = algorithm.parameterDefinition(name)
    if definition is None:
        raise UndeclaredError(f"The algorithm '{algorithm.name()}' declares no parameter {name}.")
    return definition


class Settings:
    """Each method reads one kind of parameter by its name, and refuses what QGIS would let pass as something else."""

    def __init__(
        self, algorithm: q.QgsProcessingAlgorithm, parameters: Mapping[str, object], context: q.QgsProcessingContext
    ) -> None:
        self._algorithm = algorithm
        self._parameters = parameters
        self._context = context

    def _raw(self, name: str) -> object:
        """What the caller gave, or None."""
        return compat.plain(self._parameters.get(self._declared(name)))

    def _declared(self, name: str) -> str:
        definition_of(self._algorithm, name)
        return name

    @property
    def transform_context(self) -> q.QgsCoordinateTransformContext:
        """The project's choices of transformations between CRSs."""
        return self._context.transformContext()

    def given(self, name: str) -> bool:
        """Whether the caller set `name`."""
        return self._raw(name) not in (None, "")

    def text(self, name: str) -> str:
        """A text, a field's name or a path; '' if it is not set."""
        return str(self._algorithm.parameterAsString(self._parameters, self._declared(name), self._context) or "")

    def fields(self, name: str) -> tuple[str, ...]:
        """The names of several fields."""
        read = getattr(self._algorithm, compat.STRINGS_READER)
        return tuple(field for field in read(self._parameters, self._declared(name), self._context) if field)

    def flag(self, name: str) -> bool:
        """Yes or no. QGIS itself would read any other word, such as 'no', as yes."""
        raw = self._raw(name)
        if isinstance(raw, str) and raw:
            require_choice(name, raw.lower(), _YES + _NO)
            return raw.lower() in _YES
        return bool(self._algorithm.parameterAsBoolean(self._parameters, name, self._context))

    def integer(self, name: str) -> int:
        """A whole number."""
        return int(self._algorithm.parameterAsInt(self._parameters, self._declared(name), self._context))

    def number(self, name: str) -> float:
        """A number; 0 if it is not set and has no default."""
        return float(self._algorithm.parameterAsDouble(self._parameters, self._declared(name), self._context))

    def optional_number(self, name: str) -> float | None:
        """A number for which 0 and 'not set' differ."""
        return self.number(name) if self.given(name) else None

    def numbers(self, name: str) -> tuple[float, ...]:
        """A list such as 8,2."""
        raw = self._raw(name)
        text = ",".join(map(str, raw)) if isinstance(raw, list) else self.text(name)
        numbers = []
        for part in re.findall(r"[^,;\s]+", text):
            number = parse_number(part)
            if number is None or not math.isfinite(number):
                raise InputError("{0} must be numbers with commas between them, such as 8,2.5, not '{1}'.", name, text)
            numbers.append(number)
        return tuple(numbers)

    def choice(self, name: str) -> str:
        """One of the parameter's strings."""
        return self.choices(name)[0]

    def choices(self, name: str) -> tuple[str, ...]:
        """Some of the parameter's strings, or their numbers. QGIS itself would put the default for a wrong one."""
        definition = definition_of(self._algorithm, name)
        options = definition.options()
        raw = self._raw(name) if self.given(name) else definition.defaultValue()
        if not isinstance(raw, list):
            raw = [raw if isinstance(raw, (str, int)) else self.text(name)]
        texts = [options[item] if isinstance(item, int) and 0 <= item < len(options) else str(item) for item in raw]
        chosen = [part.strip() for text in texts for part in text.split(",")]
        for option in chosen or [""]:
            require_choice(name, option, options)
        return tuple(dict.fromkeys(chosen))

    def layer(self, name: str, named_by: str = "") -> LayerInput:
        """A vector input. Its features are named by the field in the parameter `named_by`, or else by a guess."""
        return LayerInput(
            parameter=self._declared(name),
            id_field=self.text(named_by) if named_by else "",
            find_source=partial(self._source, name),
            context=self._context,
        )

    def optional_layer(self, name: str, named_by: str = "") -> LayerInput | None:
        """The same, or None if it is not given."""
        return self.layer(name, named_by) if self.given(name) else None

    def _source(self, name: str) -> q.QgsProcessingFeatureSource:
        source = self._algorithm.parameterAsSource(self._parameters, name, self._context)
        if source is None:
            raise InputError("{0} is not a layer that QGIS can open: '{1}'.", name, self.text(name))
        return source

    def raster(self, name: str) -> q.QgsRasterLayer:
        """A raster input that GDAL reads."""
        layer = self._algorithm.parameterAsRasterLayer(self._parameters, self._declared(name), self._context)
        if layer is None or layer.providerType() != "gdal":
            raise InputError("{0} is not a raster file that GDAL can open. Save it as GeoTIFF.", name)
        return layer

    def rasters(self, name: str) -> tuple[q.QgsRasterLayer, ...]:
        """Several. QGIS itself would pass over one that it cannot open."""
        raw = self._raw(name)
        layers = []
        for item in raw if isinstance(raw, (list, tuple)) else [raw] * self.given(name):
            found = self._algorithm.parameterAsLayerList({name: item}, name, self._context)
            if not found or not all(isinstance(layer, q.QgsRasterLayer) and layer.isValid() for layer in found):
                raise InputError("{0} has '{1}', which is not a raster that QGIS can open.", name, item)
            layers += found
        return tuple(layers)
