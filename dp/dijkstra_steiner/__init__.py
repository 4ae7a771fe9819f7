"""Label setting over pairs of a vertex and a set of terminals, guided by lower bounds."""
