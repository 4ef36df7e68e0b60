"""River networks as trees: nesting of outlines, sub-basins, and reaches."""
