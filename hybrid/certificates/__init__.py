"""Proofs of optimality: `certify` writes them, and `checker` checks them."""
