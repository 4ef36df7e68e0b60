"""The workbench: a dock that drives the Processing algorithms, and holds no science."""
