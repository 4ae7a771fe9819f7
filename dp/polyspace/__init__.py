"""Exact algorithms whose memory is polynomial in the graph, after Fomin et al."""
