"""The Processing provider, and all that stands between QGIS layers and the arrays of `core`."""
