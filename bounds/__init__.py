"""Lower bounds and primal heuristics."""
