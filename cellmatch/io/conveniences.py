"""What stands behind `Snapshot.from_files` and the methods of results."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import Any

from cellmatch.io.network import read_listing, snapshot_of
from cellmatch.problem.snapshot import Snapshot


def snapshot_from_files(
    users: str | PathLike[str], stations: str | PathLike[str], **options: Any
) -> Snapshot:
    spelling = {name: options.pop(name, None) for name in ("encoding", "decimal")}
    user_list = read_listing(Path(users), "users", **spelling)
    need_positions = not user_list.rates_mbps
    station_list = read_listing(
        Path(stations), "stations", need_positions=need_positions, **spelling
    )
    return snapshot_of(user_list, station_list, options.pop("capacity", None), **options)
