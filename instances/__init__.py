"""Seeded generators of Steiner tree instances, and a few small files made by them."""
