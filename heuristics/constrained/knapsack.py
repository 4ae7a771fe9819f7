"""The knapsack problem on a tree: the cheapest subtree that holds the root and whose money fits.

A dynamic program goes through the vertices, the *items*, in preorder. Taking one leads to the next,
and leaving it skips its subtree (Johnson and Niemi). Cost and money may have either sign, so this
serves a budget and a quota alike. At each place in the order it keeps the partial *choices* that no
other beats in both cost and money.

Few of these matter, and a Lagrangian bound drops the rest. At the best price on money, the cheapest
way to go on from a place bounds each choice there from below, and often completes it to a solution
too. Where more than `width` choices remain, only the best of each range of money stays. The answer
may then miss the optimum, but it always fits.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...graph.arrays import INF, NONE, Costs, CostTable, Flags, Ids, Reals, costs, flags, ids
from ...graph.budget import Budget, spend
from ...runtime.jit import inline, kernel, step

MOST_CHOICES, WIDEST, NARROWEST = 1 << 21, 1024, 2
COST, MONEY, BEFORE = range(3)  # BEFORE: twice the choice that it extends, plus 1 if it took
BISECTIONS, PRICE_BITS = 36, 70


class Items(NamedTuple):
    cost: Costs
    money: Costs
    end: Ids  # the first item after its subtree
    needed: Flags  # and then so is its parent


class _Rest(NamedTuple):
    """Per place: the best way to go on at the price, and the least money of any way."""

    takes: Flags
    cost: Costs
    money: Costs
    least: Costs
    price: Reals  # one entry


class _Choices(NamedTuple):
    rows: CostTable  # those of a place lie together, by rising money and falling cost
    first: Costs  # per place, and one more
    merged: CostTable  # scratch
    closing: Ids  # per place: an item whose subtree ends there
    next_closing: Ids


@step
def _go_on_at(items: Items, rest: _Rest, price: float) -> None:
    rest.price[0] = price
    for i in range(len(items.cost) - 1, -1, -1):
        end, needed = items.end[i], items.needed[i]
        cost, money = rest.cost[i + 1] + items.cost[i], rest.money[i + 1] + items.money[i]
        least = rest.least[i + 1] + items.money[i]
        rest.least[i] = least if needed else min(least, rest.least[end])
        rest.takes[i] = needed or cost - rest.cost[end] + price * (money - rest.money[end]) < 0
        rest.cost[i] = cost if rest.takes[i] else rest.cost[end]
        rest.money[i] = money if rest.takes[i] else rest.money[end]


@inline
def _copy(source: CostTable, row: int, target: CostTable, to: int) -> None:
    for column in range(3):
        target[to, column] = source[row, column]


@step
def _merge(items: Items, s: _Choices, item: int, took: int, at: int, count: int) -> int:
    """Add the choices that take or leave `item` to the `count` from row `at`. Returns the count."""
    rows, size, own, other = s.rows, 0, at + 0, s.first[item] + 0
    cost, money = took * items.cost[item], took * items.money[item]
    while own < at + count or other < s.first[item + 1]:
        if other == s.first[item + 1] or (
            own < at + count
            and (rows[own, MONEY], rows[own, COST])
            <= (rows[other, MONEY] + money, rows[other, COST] + cost)
        ):
            _copy(rows, own, s.merged, size)
            own += 1
        else:
            s.merged[size, COST] = rows[other, COST] + cost
            s.merged[size, MONEY] = rows[other, MONEY] + money
            s.merged[size, BEFORE], other = 2 * other + took, other + 1
        size += size == 0 or s.merged[size, COST] < s.merged[size - 1, COST]
    return size


@step
def _keep(
    s: _Choices, rest: _Rest, place: int, size: int, room: int, upper: int, width: int
) -> int:
    """Move to the rows of `place` those of the merged choices that may lead below `upper`."""
    price, merged, count, at = rest.price[0], s.merged, 0, s.first[place]
    for row in range(size):
        excess = merged[row, MONEY] + rest.money[place] - room
        if merged[row, MONEY] + rest.least[place] <= room:
            if merged[row, COST] + rest.cost[place] - upper + price * excess < -0.5:
                _copy(merged, row, merged, count)
                count += 1
    span = (merged[count - 1, MONEY] - merged[0, MONEY]) // (width - 1) + 1 if count > width else 1
    kept, last = 0, NONE
    for row in range(count):
        band = (merged[row, MONEY] - merged[0, MONEY] + span - 1) // span
        if band != last:
            _copy(merged, row, s.rows, at + kept)
            kept, last = kept + 1, band
        else:
            more = merged[row, MONEY] - s.rows[at + kept - 1, MONEY]
            if merged[row, COST] - s.rows[at + kept - 1, COST] + price * more < 0:
                _copy(merged, row, s.rows, at + kept - 1)
    return kept


@kernel
def _pack(
    items: Items, rest: _Rest, s: _Choices, room: int, width: int, taken: Flags, meter: Costs
) -> bool:
    n, low, high = len(items.cost), -1.0 * PRICE_BITS, 1.0 * PRICE_BITS
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        _go_on_at(items, rest, 2.0**middle)
        low, high = (low, middle) if rest.money[0] <= room else (middle, high)
    _go_on_at(items, rest, 2.0**high)
    spend(meter, BISECTIONS * n)
    if rest.money[0] > room:
        return False
    s.rows[0, :] = 0
    s.first[0], s.first[1] = 0, 1
    upper, best, best_place = rest.cost[0] + 0, 0, 0
    for place in range(1, n + 1):
        if not items.needed[place - 1]:
            end = items.end[place - 1]
            s.next_closing[place - 1], s.closing[end] = s.closing[end], place - 1
        at, item, work = s.first[place], s.closing[place] + 0, 0
        count = _keep(s, rest, place, _merge(items, s, place - 1, 1, at, 0), room, upper, width)
        while item != NONE:
            size = _merge(items, s, item, 0, at, count)
            count, work = _keep(s, rest, place, size, room, upper, width), work + size
            item = s.next_closing[item] + 0
        s.first[place + 1] = at + count
        for row in range(at, at + count):
            cost = s.rows[row, COST] + rest.cost[place]
            if cost < upper and s.rows[row, MONEY] + rest.money[place] <= room:
                upper, best, best_place = cost, row, place
        if spend(meter, 4 + count + work):
            break
    place = best_place
    while place < n:
        taken[place] = rest.takes[place]
        place = place + 1 if taken[place] else items.end[place] + 0
    while best:
        best, took = s.rows[best, BEFORE] >> 1, s.rows[best, BEFORE] & 1
        while s.first[best_place] > best:
            best_place -= 1
        taken[best_place] = took == 1
    return True


def pack(items: Items, room: int, budget: Budget, width: int = WIDEST) -> Flags | None:
    """The items to take, whose money adds up to at most `room`. None if no choice does."""
    n = len(items.cost)
    width = max(min(width, min(MOST_CHOICES, budget.memory // 100) // (n + 1)), NARROWEST)
    rest = _Rest(flags(n), costs(n + 1, 0), costs(n + 1, 0), costs(n + 1, 0), np.zeros(1))
    rows, merged = costs(((n + 1) * width, 3)), costs((2 * width + 1, 3))
    choices, taken = _Choices(rows, costs(n + 2), merged, ids(n + 1, NONE), ids(n)), flags(n)
    fits = _pack(items, rest, choices, min(room, INF), width, taken, budget.meter)
    return taken if fits else None
