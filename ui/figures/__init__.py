"""Figures, each a function that draws on matplotlib axes, for reports and the workbench alike."""
