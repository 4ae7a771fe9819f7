"""Pins: from a file or from Python to their problem."""
