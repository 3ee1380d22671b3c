"""Complex matrices, eight at once: the last axis holds eight real parts, then eight imaginary.

One matrix this small cannot fill a vector register well; eight channel realisations always do.
"""

from __future__ import annotations

from cellmatch.kernels.arrays import Floats
from cellmatch.kernels.jit import inline, inner
from cellmatch.kernels.simd import LANES, Vector, load, maximum, sqrt, store, zeros

Number = tuple[Vector, Vector]


@inline
def get(a: Floats, i: int, j: int) -> Number:
    return load(a, (i, j, 0)), load(a, (i, j, LANES))


@inline
def put(a: Floats, i: int, j: int, real: Vector, imaginary: Vector) -> None:
    store(a, (i, j, 0), real)
    store(a, (i, j, LANES), imaginary)


@inline
def power(z: Number) -> Vector:
    """|z|²."""
    return z[0] * z[0] + z[1] * z[1]


@inline
def _add_product(total: Number, a: Number, b: Number) -> Number:
    """total + a·conj(b)."""
    return total[0] + a[0] * b[0] + a[1] * b[1], total[1] + a[1] * b[0] - a[0] * b[1]


@inline
def _dot(a: Floats, i: int, b: Floats, j: int, first: int, end: int) -> Number:
    real = imaginary = more_real = less_imaginary = zeros(a)
    for p in range(first, end):
        x, y = get(a, i, p), get(b, j, p)
        real, more_real = real + x[0] * y[0], more_real + x[1] * y[1]
        imaginary, less_imaginary = imaginary + x[1] * y[0], less_imaginary + x[0] * y[1]
    return real + more_real, imaginary - less_imaginary


@inline
def dots(a: Floats, i: int, b: Floats, j: int, end: int) -> tuple[Number, Number, Number, Number]:
    """Entries (i, j), (i, j+1), (i+1, j) and (i+1, j+1) of a·bᴴ, summed over p < end."""
    z00 = z01 = z10 = z11 = (zeros(a), zeros(a))
    for p in range(end):
        a0, a1, b0, b1 = get(a, i, p), get(a, i + 1, p), get(b, j, p), get(b, j + 1, p)
        z00, z01 = _add_product(z00, a0, b0), _add_product(z01, a0, b1)
        z10, z11 = _add_product(z10, a1, b0), _add_product(z11, a1, b1)
    return z00, z01, z10, z11


@inline
def _put_or_add(a: Floats, i: int, j: int, z: Number, add: bool) -> None:
    if add:
        old = get(a, i, j)
        z = z[0] + old[0], z[1] + old[1]
    put(a, i, j, z[0], z[1])


@inner
def gram(out: Floats, a: Floats, depth: int, add: bool) -> None:
    """The lower triangle of a·aᴴ over the first `depth` columns; `a` has an even number of rows."""
    for i in range(0, len(a), 2):
        for j in range(0, i + 1, 2):
            z00, z01, z10, z11 = dots(a, i, a, j, depth)
            _put_or_add(out, i, j, z00, add)
            _put_or_add(out, i, j + 1, z01, add)
            _put_or_add(out, i + 1, j, z10, add)
            _put_or_add(out, i + 1, j + 1, z11, add)


@inner
def invert_factor(a: Floats, inverse: Floats) -> None:
    """With I + a = L·Lᴴ, put L⁻ᴴ in the upper triangle of `inverse`.

    Only the lower triangle of `a` is read. Its diagonal is left holding L_ii² − 1, which keeps
    its precision where that is tiny.
    """
    for i in range(len(a)):
        for j in range(i):
            entry, known = get(a, i, j), _dot(a, i, a, j, 0, j)
            scale = load(inverse, (j, j, 0))
            put(a, i, j, (entry[0] - known[0]) * scale, (entry[1] - known[1]) * scale)
        excess = maximum(load(a, (i, i, 0)) - _dot(a, i, a, i, 0, i)[0], 0)
        store(a, (i, i, 0), excess)
        scale = 1 / sqrt(1 + excess)
        put(inverse, i, i, scale, zeros(a))
        for j in range(i):
            known = _dot(inverse, j, a, i, j, i)
            put(inverse, j, i, 0 - known[0] * scale, 0 - known[1] * scale)
