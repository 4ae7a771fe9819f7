"""Pins: points in the plane become a graph that holds a shortest rectilinear tree."""
