"""Progress bars and remarks, on standard error."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import track

Item = TypeVar("Item")

_CONSOLE = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)


def with_bar(items: Iterable[Item], title: str, total: int, done: int = 0) -> Iterator[Item]:
    """Yield the items while a bar counts them."""
    yield from track(items, title, total=total, completed=done, console=_CONSOLE)


def say(text: str) -> None:
    _CONSOLE.print(text)
