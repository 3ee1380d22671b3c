"""The paper's table and figures, from our trials."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cellmatch.radio.profile import Combiner
from trainer.paper.experiment import Trial
from trainer.tables import markdown_table

Trials = dict[tuple[str, Combiner], Trial]

ANY_ORDER, SORTED, BY_CELL = LISTINGS = "any order", "sorted by bearing", "ten per cell"
_COMBINER_NAMES: dict[Combiner, str] = {"mmmse": "M-MMSE", "mr": "MR"}
# As published: epoch, training MSE, validation MSE.
_PUBLISHED = (
    (1, 0.0116, 0.0113),
    (5, 0.0100, 0.0116),
    (10, 0.0093, 0.0104),
    (15, 0.0091, 0.0096),
    (20, 0.0090, 0.0091),
    (25, 0.0089, 0.0089),
    (30, 0.0087, 0.0092),
    (35, 0.0085, 0.0087),
    (40, 0.0083, 0.0089),
    (45, 0.0082, 0.0087),
    (50, 0.0081, 0.0090),
)
_STYLES: dict[str, dict[str, Any]] = {
    "optimum": {"color": "#bbbbbb", "linewidth": 5},
    "network": {"color": "#d55e00"},
    "constant": {"color": "#cc79a7", "linestyle": "-."},
    "nearest station": {"color": "#e69f00", "linestyle": ":"},
    "nearest with room": {"color": "#009e73", "linestyle": "--"},
    "link": {"color": "#0072b2"},
}


def summary(trial: Trial) -> dict[str, Any]:
    """A trial's headline figures."""
    best = trial.methods["optimum"].user_rate_mbps
    return {
        "validation_mse": trial.history[-1][1],
        "constant_validation_mse": trial.constant_validation_mse,
        "argmax_overloads": trial.methods["network"].overloads,
        "optimal_user_rate_mbps": float(best.mean()),
        "share_of_optimum": {
            name: float((method.user_rate_mbps / best).mean())
            for name, method in trial.methods.items()
            if name != "optimum"
        },
    }


def write_report(folder: Path, trials: Trials) -> str:
    """Write report.md, results.json and both figures; return the report."""
    results = {
        listing: {
            c: summary(trials[listing, c]) | {"mse_by_epoch": trials[listing, c].history}
            for c in _COMBINER_NAMES
        }
        for listing in LISTINGS
    }
    (folder / "results.json").write_text(json.dumps(results, indent=1))
    _plot(trials, "user_rate_mbps", "average user rate (Mbit/s)").savefig(folder / "rate-cdf.png")
    _plot(trials, "mse", "MSE of one test drop").savefig(folder / "mse-cdf.png")
    report = (
        f"## MSE by epoch: training / validation\n\n{_mse_table(trials)}\n\n"
        f"## Sum rate on the test drops, in percent of the optimum\n\n{_quality_table(trials)}\n"
    )
    (folder / "report.md").write_text(report)
    return report


def _mse_table(trials: Trials) -> str:
    keys = [(listing, combiner) for listing in LISTINGS for combiner in _COMBINER_NAMES]
    rows = []
    for epoch, *published in _PUBLISHED:
        if epoch <= len(trials[keys[0]].history):
            pairs = [published, *(trials[key].history[epoch - 1] for key in keys)]
            rows.append([str(epoch), *(f"{a:.4f} / {b:.4f}".replace("0.", ".") for a, b in pairs)])
    constants = (f"{trials[key].constant_validation_mse:.4f}".replace("0.", ".") for key in keys)
    rows.append(["constant answer", "not given", *constants])
    heads = ["epoch", "the paper", *(f"{listing}, {_COMBINER_NAMES[c]}" for listing, c in keys)]
    return markdown_table(heads, rows)


def _quality_table(trials: Trials) -> str:
    rows, shares = [], {}
    for listing in LISTINGS:
        for combiner, name in _COMBINER_NAMES.items():
            figures = summary(trials[listing, combiner])
            shares = figures["share_of_optimum"]
            percents = [f"{100 * share:.2f}" for share in shares.values()]
            rows.append([listing, name, *percents, f"{100 * figures['argmax_overloads']:.1f}"])
    return markdown_table(["users", "combiner", *shares, "drops that its argmax overloads"], rows)


def _plot(trials: Trials, quantity: str, label: str) -> Figure:
    figure = Figure(figsize=(12, 6.5), dpi=100, layout="constrained")
    grid = figure.subplots(2, len(LISTINGS), sharey=True, sharex=quantity == "mse", squeeze=False)
    levels = np.linspace(0, 1, 401)
    for row, (combiner, name) in zip(grid, _COMBINER_NAMES.items(), strict=True):
        for axes, listing in zip(row, LISTINGS, strict=True):
            for method, style in _STYLES.items():
                if (quantity, method) != ("mse", "optimum"):
                    values = getattr(trials[listing, combiner].methods[method], quantity)
                    quantiles = np.quantile(values, levels, method="inverted_cdf")
                    axes.plot(quantiles, levels, label=method, **style)
            if quantity == "mse":
                axes.set_xscale("symlog", linthresh=0.01)
                axes.set_xlim(-0.0005, 0.5)
            axes.set(title=f"{name}, {listing}", xlabel=label, ylim=(0, 1))
            axes.grid(alpha=0.3)
        row[0].set_ylabel("CDF")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure
