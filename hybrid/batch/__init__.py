"""Many solves: worker processes, Dask, result files that resume, and engine comparisons."""
