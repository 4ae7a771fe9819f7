"""Construction and local search for trees whose arcs cost more the more they carry."""
