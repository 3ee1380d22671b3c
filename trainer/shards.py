"""A shard's bytes: an .npz archive of plain arrays. docs/training.md defines the format."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellmatch.radio.profile import Radio
from trainer.drops import Drop, Sample

# Per array: its stored type, and the shape of one sample's part from the counts of users,
# stations and rated stations. `sizes` says how many numbers each sample has in each array.
_ARRAYS: dict[str, tuple[str, tuple[int | str, ...]]] = {
    "users_xy_m": ("<f8", (-1, 2)),
    "stations_xy_m": ("<f8", (-1, 2)),
    "capacities": ("<i8", (-1,)),
    "radio": ("<f8", (-1,)),
    "pilots": ("<i2", (-1,)),
    "sectors_deg": ("<f8", (-1, 2)),
    "gains_db": ("<f4", ("users", -1)),
    "rated_stations": ("<i4", (-1,)),
    "rates_mbps": ("<f4", (2, "users", -1)),
    "optimal": ("<i4", (2, "users")),
}
_RADIO_FIELDS = (
    "antennas",
    "pilots",
    "coherence_block",
    "tx_power_dbm",
    "noise_dbm",
    "bandwidth_mhz",
    "angular_spread_deg",
    "gain_at_1m_db",
    "path_loss_exponent",
    "min_distance_m",
)


def encode(samples: Sequence[Sample]) -> bytes:
    """The same samples always give the same bytes."""
    parts: dict[str, list[NDArray[Any]]] = {name: [] for name in _ARRAYS}
    for sample in samples:
        radio = [getattr(sample.drop.radio, field) for field in _RADIO_FIELDS]
        values = vars(sample) | vars(sample.drop) | {"radio": radio}
        for name, (dtype, _) in _ARRAYS.items():
            parts[name].append(
                np.asarray([] if values[name] is None else values[name], dtype).ravel()
            )
    arrays: dict[str, Any] = {name: np.concatenate(pieces) for name, pieces in parts.items()}
    sizes = np.array([[len(piece) for piece in pieces] for pieces in parts.values()], "<i8").T
    buffer = io.BytesIO()
    np.savez(buffer, sizes=sizes, **arrays)
    return buffer.getvalue()


def decode(content: bytes) -> Iterator[Sample]:
    """The samples of a shard. Pickled arrays are refused, so no code in it can run."""
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        ends = archive["sizes"].cumsum(axis=0)
        pieces = [np.split(archive[name], ends[:-1, i]) for i, name in enumerate(_ARRAYS)]
    for flat in zip(*pieces, strict=True):
        users = len(flat[0]) // 2
        values: dict[str, Any] = {
            name: piece.reshape([users if n == "users" else n for n in shape])
            if len(piece)
            else None
            for (name, (_, shape)), piece in zip(_ARRAYS.items(), flat, strict=True)
        }
        values["radio"] = Radio(**dict(zip(_RADIO_FIELDS, values["radio"].tolist(), strict=True)))
        labels = [values.pop(name) for name in ("rated_stations", "rates_mbps", "optimal")]
        yield Sample(Drop(**values), *labels)
