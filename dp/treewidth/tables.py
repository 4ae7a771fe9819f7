"""Tables of weighted partitions, each partition packed in one machine word.

An entry stands for a forest on a node's inside edges that covers the terminals there, and whose
every tree touches the bag. Its partition gives each position of the bag a label: 0 if the
solution does not use that vertex, else one more than the first position in the same tree.
Terminals are always used.

Position `i` has `i + 2` possible labels, so a key is the number with these digits in the factorial
system. A key is linear in the labels: relabelling a block adds a multiple of its weight, the sum of
its positions' place values.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...graph.arrays import NONE, Costs, Flags, Ids
from ...runtime.jit import inline, step
from ..hashing import locate

MAX_BAG = 19  # 20! is below 2^63
PLACE = np.array([math.factorial(i + 1) for i in range(MAX_BAG)], np.int64)
CACHED_BITS = 17  # a look-up in a larger index misses the cache, and counts as more work

# How a step ends. SPLIT offers a large join to several threads. The last four ask for more rows.
DONE, STOPPED, PAUSED, SPLIT, DRAFT_FULL, PARTS_FULL, STACK_FULL, HISTORY_FULL = range(8)


class Stack(NamedTuple):
    """The finished tables that wait for their parent's join, end to end."""

    key: Costs
    cost: Costs


class Draft(NamedTuple):
    """The table being built."""

    key: Costs
    cost: Costs
    origin: Costs  # the entry of the left table << 32 | the entry of the right table
    dropped: Flags
    slots: Ids  # a hash index; the first `1 << bits` are in use
    kind: Costs  # scratch space: values to group entries by, or NONE
    link: Ids  # the next entry of the same group
    heads: Ids  # the first entry of each group


@inline
def unpack(key: int, size: int, labels: Costs) -> None:
    """Write the labels of a partition of `size` positions."""
    rest = np.uint64(key)
    for i in range(size):
        radix = np.uint64(i + 2)
        higher = rest // radix
        labels[i], rest = rest - higher * radix, higher


@inline
def _clear(slots: Ids, entries: int) -> int:
    """Empty an index for so many entries, in at most four slots for each. Returns its bits."""
    bits = 2
    while 1 << bits < 2 * entries:
        bits += 1
    for at in range(1 << bits):
        slots[at] = NONE
    return bits


@step
def rehash(draft: Draft, count: int, room: int) -> int:
    """Index the first `count` keys, with room for `room` in all. Returns the bits of the index."""
    bits = _clear(draft.slots, min(2 * room, len(draft.key)))
    for entry in range(count):
        draft.slots[locate(draft.key, draft.slots, bits, draft.key[entry])] = entry
    return bits


@step
def group(draft: Draft, start: int, end: int, groups: int) -> int:
    """Chain the entries `start .. end - 1` by kind, and list their heads after `groups` others.

    Returns the new number of heads. The index of the keys is lost.
    """
    bits = _clear(draft.slots, end - start)
    for entry in range(start, end):
        if draft.kind[entry] != NONE:
            at = locate(draft.kind, draft.slots, bits, draft.kind[entry])
            head = draft.slots[at]
            if head == NONE:
                draft.slots[at], draft.heads[groups], draft.link[entry] = entry, entry, NONE
                groups += 1
            else:
                draft.link[entry], draft.link[head] = draft.link[head], entry
    return groups
