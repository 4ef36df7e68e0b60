"""Catchments as filters in space and time (Skøien and Blöschl 2006). Units are km and hours."""
