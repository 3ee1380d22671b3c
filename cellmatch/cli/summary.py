"""An answer, as a few lines for a person."""

from __future__ import annotations

from cellmatch.problem.results import Answer, Optimum
from cellmatch.problem.snapshot import Snapshot

_MOST_LISTED = 12


def summary(snapshot: Snapshot, result: Answer | Optimum) -> str:
    unserved = [u for u, s in zip(snapshot.user_ids, result.association, strict=True) if s is None]
    capacities = snapshot.capacities.tolist()
    full = sum(load >= capacity for load, capacity in zip(result.loads, capacities, strict=True))
    lines = {
        "Users": f"{len(snapshot.user_ids):,}",
        "Stations": f"{len(capacities):,}, with {sum(capacities):,} places; {full:,} full",
        "Unserved": f"{len(unserved):,}{_examples(unserved)}",
    }
    if isinstance(result, Optimum):
        lines |= _about_optimum(snapshot, result)
    else:
        if result.sum_rate_mbps is not None:
            source = f"predicted by {result.model['name']}" if result.model else "from your rates"
            lines["Sum rate"] = f"{result.sum_rate_mbps:,.1f} Mbit/s ({source})"
        lines["Repaired"] = f"{result.repaired:,} user(s) moved to keep the capacities"
        if not result.feasible:
            lines["Repaired"] = "no, and a station is OVER CAPACITY"
    if snapshot.policy.current is not None:
        lines["Handovers"] = f"{len(result.handovers):,}"
    text = [f"{name:<10} {_printable(value)}" for name, value in lines.items()]
    return "\n".join([*text, "", *_loads(snapshot, result)])


def _about_optimum(snapshot: Snapshot, optimum: Optimum) -> dict[str, str]:
    error = f" ± {optimum.standard_error_mbps:.1f}" if optimum.standard_error_mbps else ""
    lines = {
        "Sum rate": f"{optimum.sum_rate_mbps:,.1f}{error} Mbit/s (optimal {snapshot.objective})",
        "Proof": f"objective {optimum.objective_value:,.3f}, dual bound {optimum.dual_bound:,.3f}",
    }
    if (verdict := optimum.audit) and verdict["ratio"] is not None:
        lines["Audit"] = (
            f"the fast answer reaches {verdict['ratio']:.3%} of this sum rate; "
            f"{verdict['differing_users']:,} user(s) differ"
        )
    return lines


def _loads(snapshot: Snapshot, result: Answer | Optimum) -> list[str]:
    prices = result.prices if isinstance(result, Optimum) else None
    stations = list(range(len(result.loads)))
    if len(stations) > _MOST_LISTED:
        stations.sort(key=(prices or result.loads).__getitem__, reverse=True)
    names = {i: _printable(snapshot.station_ids[i]) for i in stations[:_MOST_LISTED]}
    width = max(len("Station"), *map(len, names.values()))
    lines = [f"{'Station':<{width}}  {'Load':>9}" + ("  One more place brings" if prices else "")]
    for i, name in names.items():
        load = f"{result.loads[i]}/{snapshot.capacities[i]}"
        lines.append(f"{name:<{width}}  {load:>9}" + (f"  {prices[i]:,.2f}" if prices else ""))
    if len(stations) > _MOST_LISTED:
        lines.append(f"and {len(stations) - _MOST_LISTED:,} more; --json lists them all")
    return lines


def _examples(ids: list[str | int]) -> str:
    more = ", ..." if len(ids) > 5 else ""
    return f": {', '.join(map(str, ids[:5]))}{more}" if ids else ""


def _printable(value: object) -> str:
    """Ids come from files, and must not steer the terminal."""
    return "".join(c if c.isprintable() else "?" for c in str(value))
