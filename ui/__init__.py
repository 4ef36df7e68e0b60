"""What users see: figures, reports and layer styles, which need no widgets, and the workbench."""
