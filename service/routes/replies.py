"""The shapes of the replies that are not results of the library."""

from __future__ import annotations

from typing_extensions import TypedDict

from cellmatch.prediction.bundles import Metadata


class Fault(TypedDict):
    loc: list[str | int]
    msg: str
    type: str


class InputError(TypedDict):
    """Names the field at fault."""

    detail: list[Fault]


class Refusal(TypedDict):
    detail: str


class Status(TypedDict):
    status: str


class ModelEntry(TypedDict):
    name: str
    version: str
    predicts_rates: bool
    bundle: Metadata


class ModelList(TypedDict):
    """The models that answer, and for each bundle that was turned down, why."""

    default: str
    models: list[ModelEntry]
    rejected: dict[str, str]
