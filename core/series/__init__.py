"""Records in time: reading them, their statistics, and hydrographs at ungauged sites."""
