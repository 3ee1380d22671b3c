"""How snapshots and results reach files, tables and plots, which live in a layer above them.

The package's root says where the implementation is, and it is loaded when first needed.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from os import PathLike

    from matplotlib.figure import Figure
    from pandas import DataFrame

    from cellmatch.problem.results import Result
    from cellmatch.problem.snapshot import Snapshot


class Conveniences(Protocol):
    def snapshot_from_files(
        self, users: str | PathLike[str], stations: str | PathLike[str], **options: Any
    ) -> Snapshot: ...

    def frame(self, result: Result) -> DataFrame: ...

    def plot(self, result: Result, path: str | PathLike[str] | None) -> Figure: ...

    def as_text(self, result: Result) -> str: ...

    def as_html(self, result: Result) -> str: ...


_load: Callable[[], Conveniences]


def provide(load: Callable[[], Conveniences]) -> None:
    global _load
    _load = load


def conveniences() -> Conveniences:
    return _load()
