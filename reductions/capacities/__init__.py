"""What the capacities alone rule out."""
