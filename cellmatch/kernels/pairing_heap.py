"""Min-heaps from which any entry can be removed. They share one pool of numbered nodes.

A heap is known by its root, or `EMPTY`. Nothing is allocated, so a node may go from heap to heap.
"""

from __future__ import annotations

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.kernels.jit import inline, inner

EMPTY = -1
# The columns of the pool. A first child's "previous" is its parent.
_CHILD, _NEXT, _PREVIOUS, POINTERS = range(4)


@inline
def _meld(keys: Floats, nodes: Integers, first: int, second: int) -> int:
    if first == EMPTY:
        return second
    root, other = (first, second) if keys[first] <= keys[second] else (second, first)
    sibling = nodes[root, _CHILD]
    nodes[other, _NEXT], nodes[other, _PREVIOUS], nodes[root, _CHILD] = sibling, root, other
    if sibling != EMPTY:
        nodes[sibling, _PREVIOUS] = other
    return root


@inner
def insert(keys: Floats, nodes: Integers, root: int, node: int) -> int:
    """Add a node whose key is set, and return the new root."""
    nodes[node, _CHILD] = EMPTY
    return _meld(keys, nodes, root, node)


@inner
def remove(keys: Floats, nodes: Integers, root: int, node: int) -> int:
    """Take a node out, and return the new root."""
    if node == root:
        root = EMPTY
    else:
        previous, following = nodes[node, _PREVIOUS], nodes[node, _NEXT]
        nodes[previous, _CHILD if nodes[previous, _CHILD] == node else _NEXT] = following
        if following != EMPTY:
            nodes[following, _PREVIOUS] = previous
    # Its children are melded in pairs, and the pairs from the last to the first.
    pairs, child = EMPTY, nodes[node, _CHILD]
    while child != EMPTY:
        pair, partner, child = child, nodes[child, _NEXT], EMPTY
        if partner != EMPTY:
            child = nodes[partner, _NEXT]
            pair = _meld(keys, nodes, pair, partner)
        nodes[pair, _NEXT], pairs = pairs, pair
    orphans = EMPTY
    while pairs != EMPTY:
        pair, pairs = pairs, nodes[pairs, _NEXT]
        orphans = _meld(keys, nodes, orphans, pair)
    return root if orphans == EMPTY else _meld(keys, nodes, root, orphans)
