"""Lower bounds for trees whose arcs cost more the more they carry."""
