"""Beyond one tree: the next best ones, unlike ones, and what each piece of the best is worth."""
