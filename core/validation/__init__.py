"""How far estimates can be trusted: cross-validation, comparison of methods, and warnings."""
