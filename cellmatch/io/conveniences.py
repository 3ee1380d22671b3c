"""What stands behind `Snapshot.from_files` and the methods of results."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cellmatch.io.network import File, read_network
from cellmatch.io.options import ReadOptions
from cellmatch.io.output import user_columns
from cellmatch.io.summaries import as_html, as_text
from cellmatch.problem.results import Result
from cellmatch.problem.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

__all__ = ["as_html", "as_text", "frame", "plot", "snapshot_from_files"]

# With no logging set up, Python prints warnings to standard error and keeps the rest quiet.
_log = logging.getLogger("cellmatch.files")


def snapshot_from_files(
    users: str | PathLike[str], stations: str | PathLike[str], **options: Any
) -> Snapshot:
    reading = {f.name: options.pop(f.name) for f in fields(ReadOptions) if f.name in options}
    reading = {name: value for name, value in reading.items() if value is not None}
    if "where" in reading:
        reading["where"] = {column: _texts(values) for column, values in reading["where"].items()}
    if "at" in reading:
        reading["at"] = str(reading["at"])
    network = read_network(File.at(Path(users)), File.at(Path(stations)), ReadOptions(**reading))
    for listing in (network.users, network.stations):
        _log.info("%s", listing.description())
        for note in listing.notes:
            _log.warning("%s: %s", listing.name, note)
    return network.snapshot(**options)


def frame(result: Result) -> DataFrame:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame() needs pandas: pip install pandas") from None
    columns = user_columns(result)
    users = pandas.Index(columns.pop("user"), name="user")
    # Left to itself, pandas makes floats of whole numbers as soon as one user is unserved.
    kinds = {"station": object, "pilot": "Int64", "mbps": float, "dbm": float}
    series = {
        name: pandas.Series(values, users, kinds.get(name.rpartition("_")[2]))
        for name, values in columns.items()
    }
    return pandas.DataFrame(series)


def plot(result: Result, path: str | PathLike[str] | None) -> Figure:
    from cellmatch.io import plots  # Matplotlib takes a while to load

    figure = plots.figure_of(result)
    if path is not None:
        plots.save(figure, Path(path))
    return figure


def _texts(values: Any) -> list[str]:
    is_one = isinstance(values, str) or not isinstance(values, Iterable)
    return [str(value) for value in ([values] if is_one else values)]
