"""The dynamic program over weighted partitions, for graphs of small width."""
