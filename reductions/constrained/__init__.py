"""Presolve and reformulations for problems with side constraints."""
