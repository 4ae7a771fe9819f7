"""Solves the plain problem: an `Instance`."""
