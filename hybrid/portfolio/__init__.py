"""Reduces an instance, chooses engines for what is left, and runs them."""
