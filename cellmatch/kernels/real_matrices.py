"""Products and factors of small real matrices whose sides are multiples of 16."""

from __future__ import annotations

import math

from cellmatch.kernels.arrays import Floats
from cellmatch.kernels.jit import inline, inner
from cellmatch.kernels.simd import LANES, Vector, load, store, zeros

TILE = 2 * LANES


@inline
def _put(out: Floats, row: int, column: int, left: Vector, right: Vector, subtract: bool) -> None:
    if subtract:
        left, right = load(out, (row, column)) - left, load(out, (row, column + LANES)) - right
    store(out, (row, column), left)
    store(out, (row, column + LANES), right)


@inline
def _tile(
    out: Floats, at: Floats, b: Floats, row: int, column: int, first: int, end: int, subtract: bool
) -> None:
    """4 × 16 entries of atᵀ·b, summed over first ≤ p < end: eight independent accumulators."""
    l0 = r0 = l1 = r1 = l2 = r2 = l3 = r3 = zeros(out)
    one, two, three = max(row + 1, 0), max(row + 2, 0), max(row + 3, 0)
    row = max(row, 0)  # these show the compiler that no index wraps around
    for p in range(max(first, 0), end):
        left, right = load(b, (p, column)), load(b, (p, column + LANES))
        l0, r0 = l0 + at[p, row] * left, r0 + at[p, row] * right
        l1, r1 = l1 + at[p, one] * left, r1 + at[p, one] * right
        l2, r2 = l2 + at[p, two] * left, r2 + at[p, two] * right
        l3, r3 = l3 + at[p, three] * left, r3 + at[p, three] * right
    _put(out, row, column, l0, r0, subtract)
    _put(out, one, column, l1, r1, subtract)
    _put(out, two, column, l2, r2, subtract)
    _put(out, three, column, l3, r3, subtract)


@inner
def multiply(out: Floats, at: Floats, b: Floats) -> None:
    """out = atᵀ·b."""
    for column in range(0, b.shape[1], TILE):
        for row in range(0, len(at), 4):
            _tile(out, at, b, row, column, 0, len(at), False)


@inner
def multiply_triangle(out: Floats, at: Floats, b: Floats, at_is_upper: bool) -> None:
    """out = atᵀ·b for a triangular `at`, at half the cost."""
    for column in range(0, b.shape[1], TILE):
        for row in range(0, len(at), 4):
            first, end = (0, row + 4) if at_is_upper else (row, len(at))
            _tile(out, at, b, row, column, first, end, False)


@inner
def subtract_square(out: Floats, a: Floats) -> None:
    """out −= aᵀ·a, in the upper triangle."""
    for column in range(0, len(a), TILE):
        for row in range(0, column + TILE, 4):
            _tile(out, a, a, row, column, 0, len(a), True)


@inner
def transpose(a: Floats) -> None:
    """Transpose in place."""
    for i in range(len(a)):
        for j in range(i):
            a[i, j], a[j, i] = a[j, i], a[i, j]


@inner
def factorise(a: Floats, inverse: Floats, least_eigenvalue: float) -> None:
    """Replace the upper triangle of `a` by its Cholesky factor U (a = UᵀU); inverse = U⁻¹.

    No pivot can lie below the least eigenvalue, so one that rounding put there is raised to it.
    """
    side = len(a)
    for i in range(side):
        diagonal_tile = i // TILE * TILE
        for column in range(diagonal_tile, side, TILE):
            left, right = load(a, (i, column)), load(a, (i, column + LANES))
            for p in range(i):
                left -= a[p, i] * load(a, (p, column))
                right -= a[p, i] * load(a, (p, column + LANES))
            _put(a, i, column, left, right, False)
        a[i, i] = max(a[i, i], least_eigenvalue)
        scale = 1 / math.sqrt(a[i, i])
        for column in range(0, side, TILE):
            left, right = load(a, (i, column)), load(a, (i, column + LANES))
            _put(a, i, column, left * scale, right * scale, False)
            left = right = zeros(a)
            for p in range(column, i):  # row i of U⁻ᵀ
                left -= a[p, i] * load(inverse, (p, column))
                right -= a[p, i] * load(inverse, (p, column + LANES))
            _put(inverse, i, column, left * scale, right * scale, False)
        inverse[i, i] = scale
        for column in range(i):
            a[i, column] = 0
    transpose(inverse)
