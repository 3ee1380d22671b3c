"""Functions of the vectors in `simd`."""

from __future__ import annotations

import math

from cellmatch.kernels.arrays import Floats
from cellmatch.kernels.jit import inner
from cellmatch.kernels.simd import Vector, fold, load, maximum, minimum, nearest_power, split

_LN_2 = math.log(2)


@inner
def log(x: Vector) -> Vector:
    """The natural logarithm in single precision, of x held between 1e-30 and 1e30."""
    mantissa, exponent = split(minimum(maximum(x, 1e-30), 1e30))
    s = (mantissa - 1) / (mantissa + 1)  # ln m = 2·artanh s, and |s| < 0.18
    s2 = s * s
    return exponent * _LN_2 + s * (2 + s2 * (2 / 3 + s2 * (2 / 5 + s2 * (2 / 7))))


@inner
def exp(x: Vector) -> Vector:
    """e^x in single precision, of x held between −80 and 80."""
    held = minimum(maximum(x, -80), 80)
    whole, power = nearest_power(held * (1 / _LN_2))
    r = held - whole * _LN_2  # |r| < 0.35
    tail = 1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720)))
    return power * (1 + r * (1 + r * (1 / 2 + r * tail)))


@inner
def log1p(x: Vector) -> Vector:
    """ln(1 + x). Where 1 + x rounds badly, the two bounds that hold it are tight."""
    return maximum(minimum(log(1 + x), x), x / (1 + x))


@inner
def row_totals(block: Floats, which: int) -> Vector:
    """The sum of each row of the 8 × 8 matrix `block[which]`."""
    first = fold(load(block, (which, 0, 0)), load(block, (which, 1, 0)))
    second = fold(load(block, (which, 2, 0)), load(block, (which, 3, 0)))
    third = fold(load(block, (which, 4, 0)), load(block, (which, 5, 0)))
    fourth = fold(load(block, (which, 6, 0)), load(block, (which, 7, 0)))
    return fold(fold(first, second), fold(third, fourth))
