"""Valid requests that mix every option with awkward geometry.

A recipe is drawn from its seed alone, so that the same one can be built at any size.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from benchmarks.requests import REPORTS, city
from cellmatch.kernels.arrays import Floats, Integers

Entries = list[dict[str, Any]]

_LONG_LIST = 40
_CHOICES: dict[str, tuple[str, ...]] = {
    "users": ("scattered", "a stadium", "on one spot", "on a line", "far away"),
    "stations": ("a grid", "a grid", "sectors", "on one spot", "on a line"),
    "places": ("ample", "exact", "scarce", "half none", "unlimited", "streams"),
    "objective": ("sum_rate", "proportional_fair"),
    "lists": ("", "", "allowed", "forbidden"),
    "reports": ("", "", "shadowed", "very weak", "alone", "alone for half"),
    "weights": ("", "", "extreme"),
    "current": ("", "anywhere"),
    "min_rate": ("", "", "1 Mbit/s"),
    "radio": ("", "", "deaf", "loud", "tiny", "huge"),
    "carriers": ("", "", "three"),
    "plan": ("", "", "", "pilots", "powers"),
}
_RADIOS: dict[str, dict[str, float]] = {
    "deaf": {"tx_power_dbm": -30, "path_loss_exponent": 6},
    "loud": {"tx_power_dbm": 60, "path_loss_exponent": 2},
    "tiny": {"antennas": 1, "pilots": 1},
    "huge": {"antennas": 256, "pilots": 128},
}


class Recipe(NamedTuple):
    seed: int
    choices: dict[str, str]

    def __str__(self) -> str:
        return "; ".join(f"{name}: {choice}" for name, choice in self.choices.items() if choice)


def recipe(seed: int) -> Recipe:
    rng = np.random.default_rng(seed)
    choices = {name: str(rng.choice(options)) for name, options in _CHOICES.items()}
    if choices["places"] == "streams" and choices["plan"] == "pilots":
        choices["plan"] = "powers"
    if choices["places"] == "streams" or choices["plan"] == "powers":
        choices["objective"] = "proportional_fair"
    return Recipe(seed, choices)


def request(made_by: Recipe, user_count: int) -> dict[str, Any]:
    """The recipe's request, with one station per ten users."""
    rng, choices = np.random.default_rng(made_by.seed), made_by.choices
    drop = city(user_count, 0.4 if choices["users"] == "a stadium" else 0.0)
    users_xy_m = _arranged(drop.users_xy_m, choices["users"])
    stations_xy_m = _arranged(drop.stations_xy_m, choices["stations"])
    nearest = KDTree(drop.stations_xy_m).query(drop.users_xy_m, _LONG_LIST)[1]
    fields = {
        "users": _users(rng, choices, users_xy_m, nearest, len(stations_xy_m)),
        "stations": _stations(rng, choices, stations_xy_m),
        "objective": choices["objective"],
        "handover_margin_mbps": 2.0 if choices["current"] else 0.0,
        "min_rate_mbps": 1.0 if choices["min_rate"] else 0.0,
        "radio": _RADIOS.get(choices["radio"]),
        "carriers": {"c1": {"bandwidth_mhz": 100}} if choices["carriers"] else None,
        "plan": [choices["plan"]] if choices["plan"] else None,
    }
    return {name: value for name, value in fields.items() if value is not None}


def _arranged(xy_m: Floats, arrangement: str) -> Floats:
    match arrangement:
        case "on one spot":
            return np.broadcast_to(xy_m.mean(axis=0), xy_m.shape)
        case "on a line":
            return xy_m * [1, 0]
        case "far away":
            return xy_m + 1e6
        case "sectors":
            return xy_m[np.arange(len(xy_m)) // 3 * 3]
    return xy_m


def _stations(rng: Generator, choices: dict[str, str], xy_m: Floats) -> Entries:
    capacities = {"ample": 12, "exact": 10, "scarce": 3, "half none": 24, "unlimited": 10**9}
    stations: Entries = [{"x": x, "y": y} for x, y in xy_m.tolist()]
    for index, station in enumerate(stations):
        if choices["places"] == "streams":
            station["streams"] = 4
        elif choices["places"] == "half none" and rng.random() < 0.5:
            station["capacity"] = 0
        else:
            station["capacity"] = capacities[choices["places"]]
        if choices["stations"] == "sectors":
            station |= {"azimuth_deg": 120 * (index % 3), "beamwidth_deg": 65}
        if choices["carriers"]:
            station["carrier"] = f"c{rng.integers(3)}"
    return stations


def _users(
    rng: Generator, choices: dict[str, str], xy_m: Floats, nearest: Integers, station_count: int
) -> Entries:
    users: Entries = []
    for index, ((x, y), near) in enumerate(zip(xy_m.tolist(), nearest.tolist(), strict=True)):
        is_alone = choices["reports"] in ("alone", "alone for half" if index % 2 else "alone")
        user: dict[str, Any] = {} if is_alone else {"x": x, "y": y}
        if choices["reports"] == "very weak":
            user["gains_db"] = {str(near[0]): -170.0}
        elif choices["reports"]:
            gains_db = rng.normal(-110 - 4 * np.arange(REPORTS), 6).tolist()
            user["gains_db"] = dict(zip(map(str, near), gains_db, strict=False))
        if choices["lists"]:
            user[choices["lists"]] = near[1:]
        if choices["weights"]:
            user["weight"] = 10 ** rng.uniform(-6, 6)
        if choices["current"]:
            user["current"] = int(rng.integers(station_count))
        users.append(user)
    return users
