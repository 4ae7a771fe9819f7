"""The array graph, its basic algorithms, and the types that all engines share."""
