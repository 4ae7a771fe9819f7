"""Models that SCIP solves. Their bounds rest on its floating-point tolerances."""
