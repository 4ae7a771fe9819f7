"""Every reduction as a function of one shape, so that tests can run each alone or in any order."""

from functools import partial

from steiner.bounds.dual_ascent import dual_ascent
from steiner.bounds.dual_solution import ascent_dual
from steiner.bounds.flow_relaxation import FlowRelaxation
from steiner.graph.arborescence import rooted_at
from steiner.graph.budget import Budget
from steiner.graph.paths import nearest_terminals
from steiner.graph.ties import break_ties
from steiner.hybrid.portfolio.exact_tries import try_exactly
from steiner.reductions.fixings import count, no_fixings
from steiner.reductions.rules import inclusion
from steiner.reductions.rules.blocks import cut_vertices
from steiner.reductions.rules.decomposition import small_blocks
from steiner.reductions.rules.extended.evidence import find_conflicts
from steiner.reductions.rules.extended.reduce import STARS_ONLY, Depth, extended
from steiner.reductions.rules.heavy_edges import heavy_edges
from steiner.reductions.rules.local_walks import local_steiner_distance
from steiner.reductions.rules.reduced_costs import reduced_costs, with_distances
from steiner.reductions.rules.separators import terminal_separators
from steiner.reductions.rules.steiner_distance import long_edges, steiner_distance, terminal_walks
from steiner.reductions.rules.voronoi_bounds import voronoi_bounds


class Scene:
    """What the rules read."""

    def __init__(self, reduced, seed):
        self.reduced, self.seed = reduced, seed
        self.g, shift = break_ties(reduced.instance, seed)
        self.limit = reduced.incumbent.upper - 1 << shift
        self.nearest = nearest_terminals(self.g, 3)
        self.walks = terminal_walks(self.g, self.nearest)

    def duals(self, count):
        g, upper = self.reduced.instance, self.reduced.incumbent.upper
        roots = [g.terminals[(self.seed + i) % g.k] for i in range(count)]
        ascents = [dual_ascent(rooted_at(g, root), Budget()) for root in roots]
        return [
            with_distances(g, a.root, a.reduced, max(upper - 1 - a.bound, 0), 2) for a in ascents
        ]

    def flow_dual(self):
        """One that counts in fractions of a cost."""
        g = self.reduced.instance
        relaxation = FlowRelaxation(rooted_at(g, g.terminals[0]), ascent_dual(g, Budget()))
        for _ in range(1 + self.seed % 4):
            relaxation.advance(Budget())
        dual = relaxation.dual(Budget())
        limit = min(self.reduced.incumbent.upper - 1, int(g.cost.sum())) * dual.scale
        return with_distances(g, dual.root, dual.reduced, max(limit - dual.total, 0), 2)


def extend(depth, duals, s, fixings):
    conflicts = find_conflicts(s.reduced.postsolve, s.reduced.origin)
    extended(s.g, s.walks, duals, conflicts, depth, fixings, Budget())


FIXING_RULES = {
    "long edges": lambda s, v: long_edges(s.g, s.walks, v),
    "Steiner distance": lambda s, v: steiner_distance(s.g, s.walks, v),
    "implied distance": lambda s, v: local_steiner_distance(s.g, v, Budget()),
    "nearest vertex": lambda s, v: inclusion.nearest_vertex(s.g, s.nearest, v),
    "short links": lambda s, v: inclusion.short_links(s.g, s.nearest, v),
    "special vertices": lambda s, v: inclusion.nearest_special_vertices(s.g, s.nearest, v),
    "spanning tree": lambda s, v: inclusion.spanning_tree_edges(s.g, v),
    "cut vertices": lambda s, v: cut_vertices(s.g, v),
    "Voronoi bounds": lambda s, v: voronoi_bounds(s.g, s.nearest, s.limit, v),
    "reduced costs": lambda s, v: reduced_costs(s.reduced.instance, s.duals(1)[0], v),
    "reduced costs of flows": lambda s, v: reduced_costs(s.reduced.instance, s.flow_dual(), v),
    "degree k": partial(extend, STARS_ONLY, []),
    "extended by distances": partial(extend, Depth(8, 500, 6, 16), []),
    "extended by both": lambda s, v: extend(Depth(8, 500, 6, 16), s.duals(2), s, v),
    "extended by flows": lambda s, v: extend(Depth(8, 500, 6, 16), [s.flow_dual()], s, v),
    "extended with short rows": lambda s, v: extend(Depth(12, 500, 8, 1), s.duals(1), s, v),
}
# These keep one optimal tree, and not all.
PIECE_RULES = {
    "small blocks": small_blocks,
    "terminal separators": partial(terminal_separators, least=2),
}
RULES = [*FIXING_RULES, *PIECE_RULES, "degree tests", "degree 3", "heavy edges"]


def apply_rule(name, reduced, seed):
    """The instance after the rule alone, and whether the rule fired."""
    g = reduced.instance
    if name == "heavy edges":
        cost, saving = heavy_edges(g, Budget())
        return reduced.discounted(cost, saving), saving > 0
    fixings = no_fixings(g)
    if name == "degree tests":
        after = reduced.after(fixings)
        return after, after.instance.m < g.m
    if name == "degree 3":
        before = reduced.after(fixings)
        if before.incumbent.solved:
            return before, False
        after = before.after(no_fixings(before.instance), degree_three=Budget())
        return after, after.instance.m < before.instance.m
    if name in PIECE_RULES:
        PIECE_RULES[name](g, fixings, Budget(), try_exactly)
    else:
        FIXING_RULES[name](Scene(reduced, seed), fixings)
    return reduced.after(fixings, degree_tests=False), count(fixings) > 0
