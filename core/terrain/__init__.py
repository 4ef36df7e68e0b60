"""Rasters of elevation and flow direction: from them to discharge, streams and catchments."""
