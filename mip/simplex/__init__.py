"""A dual simplex method for cut LPs: all variables boxed, and rows added and deleted all the time.

A cut loop solves hundreds of LPs that differ by a few rows. This code keeps the exact steepest-edge
weights from one to the next, and a pivot costs only the entries that it touches. No result of it is
trusted: `safe_bound` turns its duals into bounds in integer arithmetic.
"""
