"""The dynamic programs."""
