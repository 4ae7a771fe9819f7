"""Searches for instances whose edges all cost the same, where the best tree has fewest vertices."""
