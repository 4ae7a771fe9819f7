"""Lines, sites, rasters and pins to a graph, and a tree back to a plan."""
