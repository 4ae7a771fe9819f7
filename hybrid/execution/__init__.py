"""Limits, checkpoints and clusters."""
