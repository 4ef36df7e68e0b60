"""Runoff maps that keep the water balance at the gauges."""
