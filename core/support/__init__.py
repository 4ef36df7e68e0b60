"""Catchments as supports: polygons to cells, and averages of a function of distance over them."""
