"""A region's stations, terrain and models in one file, and the flows at any site in it."""
