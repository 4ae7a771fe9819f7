"""The separator-pruned dynamic program of Iwata and Shigemura, with lower bounds on its labels.

A label (S, v) is a tree that joins the terminal set S and the vertex v. It is *important* if some
optimal tree, cheaper than the incumbent, splits at v into it and a tree for the other terminals.
The invariant: once S is processed, every important (S, v) is stored with its least cost.
docs/how-it-works.md proves the rules that drop labels.
"""
