"""The errors that RiverKrige raises on purpose. Each carries a message for the user."""

from __future__ import annotations

from collections.abc import Collection

from .translation import listing, tr


class RiverKrigeError(Exception):
    """Base of all our errors. The text is translated, then filled with `values`."""

    def __init__(self, text: str, *values: object) -> None:
        super().__init__(tr(text, *values))


class InputError(RiverKrigeError):
    """The data or the settings cannot be used as they are."""


class ModelFileError(InputError):
    """A model file is damaged, or comes from a later release."""


class StudyFileError(InputError):
    """A study is damaged, or comes from a later release."""


class SeriesFileError(InputError):
    """A file of time series cannot be read without guessing."""


class MixedRecordsError(SeriesFileError):
    """A source has both flows and annual maxima, and nothing says which are wanted."""


class LimitError(InputError):
    """The job is larger than RiverKrige takes."""


class OutputError(RiverKrigeError):
    """A result could not be written."""


class CancelledError(RiverKrigeError):
    """The user stopped the run."""


def require_choice(setting: str, value: str, choices: Collection[str]) -> None:
    """Raise unless `value` is one of `choices`."""
    if value not in choices:
        raise InputError("{0} cannot be '{1}'. Choose one of {2}.", setting, value, listing(choices, 20))
