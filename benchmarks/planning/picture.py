"""The README's picture: each user's true rate with a plan, and under the usual practice."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from benchmarks.measuring import ROOT
from benchmarks.statistics_of_drops import geometric_mean
from cellmatch.kernels.arrays import Floats

_NETWORKS = {
    "`hex_crowd`": "3GPP, 21 sectors",
    "`paper_crowd_outdoor`": "3GPP, 4 sites",
    "Melbourne": "Melbourne, our radio model",
}


def draw_gains(rates_mbps: dict[str, tuple[Floats, Floats]]) -> None:
    """By network: cellmatch's rates, and the usual practice's."""
    figure = Figure(figsize=(3.8 * len(rates_mbps), 3.3), dpi=110, layout="constrained")
    panels = figure.subplots(1, len(rates_mbps), sharey=True)
    for axes, name in zip(panels, sorted(rates_mbps, key=_place), strict=True):
        ours_mbps, usual_mbps = rates_mbps[name]
        percent = np.linspace(0, 100, len(ours_mbps))
        axes.semilogx(np.sort(usual_mbps), percent, color="#777777", label="usual practice")
        axes.semilogx(np.sort(ours_mbps), percent, color="#0072b2", label="cellmatch")
        gain = geometric_mean(ours_mbps) / geometric_mean(usual_mbps)
        title = _title(name)
        axes.set_title(f"{title}\n{gain:.2f}× the geometric mean", fontsize=10)
        axes.set(xlabel="a user's rate, Mbit/s", xlim=(0.3, 200), ylim=(0, 100))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("% of users below this rate")
    panels[0].legend(loc="upper left")
    figure.savefig(ROOT / "docs/images/gain.png")


def _title(name: str) -> str:
    for network, words in _NETWORKS.items():
        name = name.replace(network, words)
    return name


def _place(name: str) -> bool:
    return "Melbourne" in name
