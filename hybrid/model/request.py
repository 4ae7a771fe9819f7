"""The arguments that pose a problem."""

POSING = (
    *("terminals", "groups", "root", "leaves", "prizes", "scores", "node_weight", "forest"),
    *("max_degree", "max_hops", "max_distance", "budget"),
)
