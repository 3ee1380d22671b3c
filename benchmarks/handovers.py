"""`python -m benchmarks.handovers`: the handover margin, for moving users seen with noise."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from benchmarks.measuring import ROOT, publish
from cellmatch import Snapshot, associate
from cellmatch.kernels.arrays import Floats, Integers
from cellmatch.problem.replies import station_indices
from cellmatch.problem.scenes import snr_matrix
from cellmatch.problem.simulation import simulate
from cellmatch.problem.stations import PAPER_CAPACITY
from trainer.baselines import nearest_with_room
from trainer.drops import sum_rate_mbps
from trainer.progress import with_bar
from trainer.tables import markdown_table

RUNS, SECONDS, SETTLING_S, SCORED_EVERY_S = 50, 130, 10, 6
USERS, NOISE_M, HYSTERESIS_DB, RETURN_WITHIN_S = 40, 10.0, 3.0, 5
MARGINS_MBPS = (0, 2, 5, 10, 13, 15, 20, 30, 40)
_MEASURES = ("handovers per user-minute", "returns within 5 s, per user-minute", "sum rate, Mbit/s")
_RIVALS = {"strongest signal, 3 dB": "--", "the same, with no noise": ":"}

Policy = Callable[[Floats, Integers], Integers]  # positions and current stations → stations


def _walk(rng: np.random.Generator) -> Iterator[Floats]:
    """Half walk and half drive, straight to one random point after another."""
    positions_m, goals_m = rng.uniform(0, 1000, (2, USERS, 2))
    speeds_m_s = rng.permutation(np.resize([1.4, 12.0], USERS))
    for _ in range(SECONDS):
        arrived = np.hypot(*(goals_m - positions_m).T) < speeds_m_s
        goals_m[arrived] = rng.uniform(0, 1000, (arrived.sum(), 2))
        ahead_m = goals_m - positions_m
        positions_m = positions_m + ahead_m * (speeds_m_s / np.hypot(*ahead_m.T))[:, None]
        yield positions_m


def _ours(margin_mbps: float, positions_m: Floats, current: Integers) -> Integers:
    users = [
        {"x": x, "y": y, "pilot": user % 10, "current": int(current[user])}
        for user, (x, y) in enumerate(positions_m.tolist())
    ]
    snapshot = Snapshot(users, handover_margin_mbps=margin_mbps)
    return station_indices(snapshot, associate(snapshot).association)


def _strongest(positions_m: Floats, current: Integers) -> Integers:
    """Each user moves to its strongest station with room, if that is 3 dB better than its own."""
    gains_db, stations = 10 * np.log10(snr_matrix(Snapshot(positions_m))), current.copy()
    for user in range(USERS):
        has_room = np.bincount(stations, minlength=4) < PAPER_CAPACITY
        best = np.where(has_room, gains_db[user], -np.inf).argmax()
        if gains_db[user, best] > gains_db[user, stations[user]] + HYSTERESIS_DB:
            stations[user] = best
    return stations


def _run(seed: int, policies: dict[str, Policy]) -> dict[str, list[float]]:
    rng = np.random.default_rng([2026, seed])
    path_m = list(_walk(rng))
    seen_m = [positions_m + rng.normal(0, NOISE_M, positions_m.shape) for positions_m in path_m]
    scored = range(SETTLING_S, SECONDS, SCORED_EVERY_S)
    true_mbps = {
        t: simulate(Snapshot(path_m[t]), 400, [seed, t], ["mmmse"]).mbps[0] for t in scored
    }
    results = {}
    for name, policy in policies.items():
        history = [nearest_with_room(Snapshot(seen_m[0]))]
        for positions_m in (path_m if "no noise" in name else seen_m)[1:]:
            history.append(policy(positions_m, history[-1]))
        handovers = returns = 0
        for t in range(SETTLING_S, SECONDS):
            moved = history[t] != history[t - 1]
            was_there = np.equal(history[t - 1 - RETURN_WITHIN_S : t - 1], history[t]).any(axis=0)
            handovers, returns = handovers + moved.sum(), returns + (moved & was_there).sum()
        user_minutes = USERS * (SECONDS - SETTLING_S) / 60
        mean_mbps = float(np.mean([sum_rate_mbps(true_mbps[t], history[t]) for t in scored]))
        results[name] = [handovers / user_minutes, returns / user_minutes, mean_mbps]
    return results


def _plot(means: dict[str, Floats]) -> Figure:
    figure = Figure(figsize=(12, 3.8), dpi=100, layout="constrained")
    for column, axes in enumerate(figure.subplots(1, 3, squeeze=False)[0]):
        ours = [values[column] for name, values in means.items() if name not in _RIVALS]
        axes.plot(MARGINS_MBPS, ours, "o-", color="#0072b2", label="cellmatch")
        for name, style in _RIVALS.items():
            axes.axhline(means[name][column], color="#d55e00", linestyle=style, label=name)
        axes.set(xlabel="handover margin, Mbit/s", title=_MEASURES[column])
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def main() -> None:
    policies: dict[str, Policy] = {f"margin {m} Mbit/s": partial(_ours, m) for m in MARGINS_MBPS}
    policies |= dict.fromkeys(_RIVALS, _strongest)
    runs = defaultdict(list)
    for seed in with_bar(range(RUNS), "Moving users", RUNS):
        for name, figures in _run(seed, policies).items():
            runs[name].append(figures)
    means = {name: np.mean(figures, axis=0) for name, figures in runs.items()}
    rows = []
    for name, (handovers, returns, mean_mbps) in means.items():
        gains_mbps = np.subtract(runs[name], runs[next(iter(_RIVALS))])[:, 2]
        gain = f"{gains_mbps.mean():+.1f} ± {gains_mbps.std(ddof=1) / np.sqrt(RUNS):.1f}"
        rows.append([name, f"{handovers:.2f}", f"{returns:.3f}", f"{mean_mbps:,.1f}", gain])
    print(table := markdown_table(["", *_MEASURES, "over strongest signal"], rows))
    _plot(means).savefig(ROOT / "docs/images/handovers.png")
    publish("live-network.md", "handovers", table)


if __name__ == "__main__":
    main()
