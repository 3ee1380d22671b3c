"""A k-d tree over points in the plane that kernels can walk; SciPy's can only be queried."""

from __future__ import annotations

from typing import ClassVar, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.kernels.jit import inline, kernel

LEAF = 0
_LEAF_SIZE = 8
_ONE_SPOT_M = 1e-3
# Each level halves one side of the box, from the largest coordinate down to one spot.
MAX_DEPTH = 128


class Tree(NamedTuple):
    """Node 0 is the root, and children come after their parent."""

    points: Integers  # ordered so that each node owns a stretch
    spans: Integers  # (nodes, 2): first and end of that stretch
    children: Integers  # the first of two neighbouring nodes, or LEAF
    boxes_m: Floats  # (nodes, 4): least x and y, greatest x and y


def build_tree(xy_m: Floats) -> Tree:
    """Split each box across the middle of its longer side, which isolates crowds."""
    most = 2 * len(xy_m) + 1
    spans, children = np.empty((most, 2), np.int64), np.empty(most, np.int64)
    tree = Tree(np.arange(len(xy_m)), spans, children, np.empty((most, 4)))
    nodes = _split(tree, np.array(xy_m, np.float64, order="C"))
    return Tree(tree.points, spans[:nodes], children[:nodes], tree.boxes_m[:nodes])


class SharedTree:
    """The tree of an array that does not change. It is built once while anyone holds it."""

    _held: ClassVar[WeakValueDictionary[int, SharedTree]] = WeakValueDictionary()

    def __init__(self, xy_m: Floats) -> None:
        self._xy_m = xy_m  # keeps its id from being used again
        self.tree = build_tree(xy_m)

    @classmethod
    def of(cls, xy_m: Floats) -> SharedTree:
        shared = cls._held.get(id(xy_m))
        if shared is None:
            shared = cls._held[id(xy_m)] = cls(xy_m)
        return shared


@kernel
def _split(tree: Tree, xy_m: Floats) -> int:
    """`xy_m` is a copy, which is put in the order of the points so that it is read in sequence."""
    points = tree.points
    tree.spans[0, 0], tree.spans[0, 1] = 0, len(xy_m)
    node, nodes = 0, 1
    while node < nodes:
        first, end = tree.spans[node, 0], tree.spans[node, 1]
        west_m, south_m, east_m, north_m = np.inf, np.inf, -np.inf, -np.inf
        for i in range(first, end):
            west_m, east_m = min(west_m, xy_m[i, 0]), max(east_m, xy_m[i, 0])
            south_m, north_m = min(south_m, xy_m[i, 1]), max(north_m, xy_m[i, 1])
        box = west_m, south_m, east_m, north_m
        for side in range(4):
            tree.boxes_m[node, side] = box[side]
        tree.children[node] = LEAF
        if end - first > _LEAF_SIZE:
            axis = 0 if east_m - west_m > north_m - south_m else 1
            middle = (first + end) >> 1
            if box[axis + 2] - box[axis] > _ONE_SPOT_M:
                middle, cut_m = first, (box[axis] + box[axis + 2]) / 2
                for i in range(first, end):
                    # Swapping a point with itself is cheaper than a branch that cannot be foreseen.
                    is_below = np.int64(xy_m[i, axis] < cut_m)
                    other = i + is_below * (middle - i)
                    points[i], points[other] = points[other], points[i]
                    xy_m[i, 0], xy_m[other, 0] = xy_m[other, 0], xy_m[i, 0]
                    xy_m[i, 1], xy_m[other, 1] = xy_m[other, 1], xy_m[i, 1]
                    middle += is_below
            tree.children[node] = nodes
            tree.spans[nodes, 0], tree.spans[nodes, 1] = first, middle
            tree.spans[nodes + 1, 0], tree.spans[nodes + 1, 1] = middle, end
            nodes += 2
        node += 1
    return nodes


@inline
def distance_to_box_m2(tree: Tree, node: int, x_m: float, y_m: float) -> float:
    dx_m = max(tree.boxes_m[node, 0] - x_m, x_m - tree.boxes_m[node, 2], 0.0)
    dy_m = max(tree.boxes_m[node, 1] - y_m, y_m - tree.boxes_m[node, 3], 0.0)
    return float(dx_m * dx_m + dy_m * dy_m)


@inline
def push_children(tree: Tree, node: int, x_m: float, y_m: float, stack: Integers, top: int) -> None:
    """Put both children at `stack[top]` and above, the nearer one uppermost."""
    near, far = tree.children[node], tree.children[node] + 1
    if distance_to_box_m2(tree, far, x_m, y_m) < distance_to_box_m2(tree, near, x_m, y_m):
        near, far = far, near
    stack[top], stack[top + 1] = far, near
