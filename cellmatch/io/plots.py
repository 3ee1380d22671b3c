"""The map's picture, drawn to a file."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from cellmatch.kernels.arrays import Floats
from cellmatch.problem.replies import station_indices
from cellmatch.problem.results import Answer, Optimum
from cellmatch.problem.snapshot import Snapshot

# Okabe and Ito's colours, less the yellow that is lost on white. The map page has the same.
PALETTE = np.array(["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#333333"])
_MOST_LABELLED_STATIONS = 200


def _colours(stations_xy_m: Floats) -> list[int]:
    """Each station takes the colour that is in use farthest away, so neighbours differ."""
    nearest_m = np.full((len(PALETTE), len(stations_xy_m)), np.inf)
    colours = []
    for station, position_m in enumerate(stations_xy_m):
        colours.append(colour := int(nearest_m[:, station].argmax()))
        later = nearest_m[colour, station:]
        np.minimum(later, np.hypot(*(stations_xy_m[station:] - position_m).T), out=later)
    return colours


def draw(snapshot: Snapshot, result: Answer | Optimum, file_format: str) -> bytes:
    """Users joined to their stations, each with its load and capacity, as png, svg or pdf."""
    users_m, stations_m = snapshot.users_xy_m, snapshot.stations_xy_m
    assert users_m is not None
    assert stations_m is not None
    chosen = station_indices(snapshot, result.association)
    served, colours = chosen >= 0, PALETTE[_colours(stations_m)]
    user_colours = colours[chosen[served]].tolist()
    size = float(np.clip(12_000 / max(len(users_m), 1), 0.5, 30))
    figure = Figure(figsize=(12, 8.5), dpi=120, layout="constrained")
    axes = figure.subplots()
    lines = np.stack([users_m[served], stations_m[chosen[served]]], axis=1)
    axes.add_collection(
        LineCollection(list(lines), colors=user_colours, linewidths=0.6, alpha=0.45)
    )

    def mark(points_m: Floats, label: str, area: float, **style: Any) -> None:
        if len(points_m):
            axes.scatter(points_m[:, 0], points_m[:, 1], area, label=label, **style)

    mark(users_m[served], "user", size, c=user_colours, linewidths=0)
    mark(users_m[~served], "unserved", size + 8, c="black", marker="x", linewidths=0.8)
    mark(stations_m, "station", 4 * size + 10, c=colours, marker="^", edgecolors="white")
    if isinstance(result, Optimum) and result.audit:
        differs = station_indices(snapshot, result.audit["association"]) != chosen
        label = "elsewhere in the audited answer"
        mark(users_m[differs], label, 5 * size, facecolors="none", edgecolors="black")
    if len(stations_m) <= _MOST_LABELLED_STATIONS:
        for i, position_m in enumerate(stations_m):
            label = f"{result.loads[i]}/{snapshot.capacities[i]}"
            if len(stations_m) <= 30:
                name = "".join(c for c in str(snapshot.station_ids[i])[:24] if c.isprintable())
                label = f"{name}: {label}"
            axes.annotate(
                label, position_m, (0, 7), textcoords="offset points", ha="center",
                fontsize=9 if len(stations_m) <= 30 else 6, parse_math=False,
            )  # fmt: skip
    title = f"{served.sum():,} of {len(served):,} users served"
    if result.sum_rate_mbps is not None:
        title += f", {result.sum_rate_mbps:,.0f} Mbit/s"
    axes.set(title=title, xlabel="metres east", ylabel="metres north")
    axes.set_aspect("equal", "datalim")
    figure.legend(loc="outside lower center", ncols=4)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format)
    return buffer.getvalue()
