"""The SCIP model for trees that carry loads, and its capacity cuts."""
