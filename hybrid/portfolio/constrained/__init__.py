"""Solves forests, and trees with side constraints. Each route to a proof has a file."""
