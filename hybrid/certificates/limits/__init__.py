"""Finds proofs for forests and side constraints: one file for each family of steps, and an LP."""
