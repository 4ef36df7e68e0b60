"""What a network's spacing, extent and support do to its statistics, and characteristic scales."""
