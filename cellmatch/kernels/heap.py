"""A binary min-heap in a stretch of two arrays, so that thousands can share one allocation."""

from __future__ import annotations

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.kernels.jit import inner


@inner
def push(keys: Floats, items: Integers, base: int, size: int, key: float, item: int) -> None:
    """Add to the heap of `size` entries at `base`. The caller counts the new entry."""
    hole = size
    while hole > 0:
        parent = (hole - 1) >> 1
        if keys[base + parent] <= key:
            break
        keys[base + hole], items[base + hole] = keys[base + parent], items[base + parent]
        hole = parent
    keys[base + hole], items[base + hole] = key, item


@inner
def drop_least(keys: Floats, items: Integers, base: int, size: int) -> None:
    """Remove the entry at `base`. The caller counts the loss."""
    size -= 1
    key, item = keys[base + size], items[base + size]
    hole = 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size and keys[base + child + 1] < keys[base + child]:
            child += 1
        if keys[base + child] >= key:
            break
        keys[base + hole], items[base + hole] = keys[base + child], items[base + child]
        hole = child
    keys[base + hole], items[base + hole] = key, item
