"""Rounds of predicting and solving, where stations serve their users in turns."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cellmatch.planning.starts import first_uplink, rough_links
from cellmatch.planning.states import Space, State


def improve(space: Space) -> Iterator[State]:
    chosen = rough_links(space)
    uplink = first_uplink(space, chosen)
    rates_mbps = space.predictor.rates_mbps(uplink, space.targets, len(space.snrs))
    yield State(
        uplink, chosen, rates_mbps, int(np.sum(chosen >= 0)), space.value_of(rates_mbps, chosen)
    )
