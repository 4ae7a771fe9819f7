"""Lines, sites and rasters to a graph, and a tree back to a plan."""
