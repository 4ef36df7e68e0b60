"""One reader for every kind of series file. What has two meanings is refused, with file and line."""

from .options import ReadOptions
from .sources import read_series

__all__ = ["ReadOptions", "read_series"]
