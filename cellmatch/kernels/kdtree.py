"""A k-d tree over points in the plane that kernels can walk; SciPy's can only be queried."""

from __future__ import annotations

from typing import NamedTuple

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
    nodes = _split(tree, xy_m)
    return Tree(tree.points, spans[:nodes], children[:nodes], tree.boxes_m[:nodes])


@kernel
def _split(tree: Tree, xy_m: Floats) -> int:
    tree.spans[0, 0], tree.spans[0, 1] = 0, len(xy_m)
    node, nodes = 0, 1
    while node < nodes:
        first, end, box = tree.spans[node, 0], tree.spans[node, 1], tree.boxes_m[node]
        for axis in range(2):
            low, high = np.inf, -np.inf
            for i in range(first, end):
                low, high = (
                    min(low, xy_m[tree.points[i], axis]),
                    max(high, xy_m[tree.points[i], axis]),
                )
            box[axis], box[axis + 2] = low, high
        tree.children[node] = LEAF
        if end - first > _LEAF_SIZE:
            axis = 0 if box[2] - box[0] > box[3] - box[1] else 1
            middle = (first + end) >> 1
            if box[axis + 2] - box[axis] > _ONE_SPOT_M:
                middle, cut_m = first, (box[axis] + box[axis + 2]) / 2
                for i in range(first, end):
                    if xy_m[tree.points[i], axis] < cut_m:
                        tree.points[i], tree.points[middle] = tree.points[middle], tree.points[i]
                        middle += 1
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
