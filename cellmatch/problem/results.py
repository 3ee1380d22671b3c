"""What `associate` and `audit` return. `to_dict()` gives the body of the matching route."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field
from typing_extensions import TypedDict

StationId = str | int


class Notice(TypedDict):
    """A warning: `code` is stable, `message` is for people."""

    code: str
    message: str


class ModelName(TypedDict):
    name: str
    version: str


# `from` is a keyword, hence the call.
Handover = TypedDict("Handover", {"user": str | int, "from": StationId, "to": StationId | None})


class Verdict(TypedDict):
    """How an audited answer fares under the full radio model."""

    association: Annotated[list[StationId | None], Field(description="The answer audited.")]
    sum_rate_mbps: float
    ratio: Annotated[float | None, Field(description="Its sum rate over the optimum's.")]
    gap: Annotated[float, Field(description="The optimum's objective minus its own.")]
    feasible: Annotated[bool, Field(description="It keeps every capacity and link rule.")]
    differing_users: Annotated[int, Field(description="How many the optimum places elsewhere.")]


@dataclass(frozen=True)
class _Placement:
    association: list[StationId | None]
    loads: list[int]
    feasible: bool
    handovers: list[Handover]
    warnings: list[Notice]

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain values, ready for `json.dumps`."""
        return dict(vars(self))


@dataclass(frozen=True)
class Answer(_Placement):
    """The fast association. `model` is None where the caller gave the link rates."""

    repaired: int
    rates_mbps: list[float] | None
    sum_rate_mbps: float | None
    model: ModelName | None


@dataclass(frozen=True)
class Optimum(_Placement):
    """The exact optimum under the full radio model, with the prices that prove it."""

    rates_mbps: list[float]
    sum_rate_mbps: float
    objective_value: float
    prices: list[float]
    admission_bonus: float
    dual_bound: float
    standard_error_mbps: float | None
    audit: Verdict | None
    link_rates_mbps: list[list[float | None]] | None
