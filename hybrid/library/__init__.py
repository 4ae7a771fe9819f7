"""One solve, from the user's graph to a checked result."""
