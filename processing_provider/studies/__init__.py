"""Studies between QGIS and `core.study`: their stations, their building, their file and their sites."""
