"""cellmatch as the load balancer of mobile-env, a simulator with a radio model of its own.

    pip install mobile-env
    python examples/mobile_env_loop.py --episodes 20

Three policies steer the same users along the same paths, and mobile-env's utility judges them.
docs/your-own-rates.md explains the loop, and what makes the comparison fair.
"""

from __future__ import annotations

import argparse
import math
import statistics
from collections.abc import Callable, Iterable

from mobile_env.scenarios.medium import MComMedium

from cellmatch import Snapshot, associate

EPISODE_STEPS = 100  # mobile-env's users leave after so many
# cellmatch's limit. mobile-env exceeds it at the foot of a mast, long after its utility levels off.
MAX_RATE_MBPS = 1e6

# For each user: by station in range, the rate that it would get with that station to itself.
Rates = list[dict[int, float]]
# A policy names the stations that each user should hold.
Policy = Callable[[Rates], list[set[int]]]


def balanced_by_cellmatch(rates: Rates) -> list[set[int]]:
    stations = sorted({station for in_range in rates for station in in_range})
    if not stations:
        return [set() for _ in rates]
    snapshot = Snapshot(
        users=[{} for _ in rates],
        # One stream gives each of n users 1/n of the time, just as mobile-env's scheduler does.
        stations=[{"id": station, "streams": 1} for station in stations],
        link_rates_mbps=[[in_range.get(station) for station in stations] for in_range in rates],
        objective="proportional_fair",
    )
    chosen = associate(snapshot).association
    return [set() if station is None else {int(station)} for station in chosen]


def strongest_cell(rates: Rates) -> list[set[int]]:
    # All stations have the same bandwidth, so the best rate is also the strongest signal.
    return [{max(in_range, key=in_range.__getitem__)} if in_range else set() for in_range in rates]


def every_cell_in_range(rates: Rates) -> list[set[int]]:
    return [set(in_range) for in_range in rates]


POLICIES: dict[str, Policy] = {
    "cellmatch": balanced_by_cellmatch,
    "strongest cell": strongest_cell,
    "every cell in range": every_cell_in_range,
}


def measure_rates(env: MComMedium) -> Rates:
    """All that any policy knows of the network."""
    rates: Rates = [{} for _ in env.users]
    for user in env.users.values():
        for station in env.available_connections(user):
            rate = env.channel.datarate(station, user, env.channel.snr(station, user))
            rates[user.ue_id][station.bs_id] = min(float(rate), MAX_RATE_MBPS)
    return rates


def next_action(held: set[int], wanted: set[int], in_range: dict[int, float]) -> int:
    """A user's one action of this step: 0 does nothing, and s + 1 joins or leaves station s.

    It joins before it leaves, so that a handover never interrupts its service.
    """
    if to_join := wanted - held:
        return max(to_join, key=in_range.__getitem__) + 1
    if to_leave := (held - wanted) & in_range.keys():  # mobile-env drops the others by itself
        return min(to_leave, key=in_range.__getitem__) + 1
    return 0


def step(env: MComMedium, policy: Policy) -> float:
    """Measure, decide and act once. Returns mobile-env's reward: its users' mean utility."""
    rates = measure_rates(env)
    actions = []
    for user, wanted, in_range in zip(env.users.values(), policy(rates), rates, strict=True):
        held = {station.bs_id for station, users in env.connections.items() if user in users}
        actions.append(next_action(held, wanted, in_range))
    _, reward, *_ = env.step(actions)
    return float(reward)


def start_episode(seed: int) -> MComMedium:
    env = MComMedium(config={"seed": seed})  # a seed given to `reset` does not reach the movement
    env.reset()
    return env


def episode_utilities(seeds: Iterable[int], steps: int = EPISODE_STEPS) -> dict[str, list[float]]:
    """By the name of the policy, the mean utility of one episode for each seed.

    Fewer `steps` than `EPISODE_STEPS` cut each episode short; mobile-env allows no more.
    """
    utilities: dict[str, list[float]] = {name: [] for name in POLICIES}
    for seed in seeds:
        for name, policy in POLICIES.items():
            env = start_episode(seed)
            utilities[name].append(statistics.fmean(step(env, policy) for _ in range(steps)))
    return utilities


def mean_and_error(values: list[float]) -> str:
    standard_error = statistics.stdev(values) / math.sqrt(len(values))
    return f"{statistics.fmean(values):+.4f} ± {standard_error:.4f}"


def print_table(utilities: dict[str, list[float]]) -> None:
    usual = utilities["strongest cell"]
    print(f"{'policy':<22}{'mean utility':<20}gain over the strongest cell")
    for name, own in utilities.items():
        gains = [ours - theirs for ours, theirs in zip(own, usual, strict=True)]
        print(f"{name:<22}{mean_and_error(own):<20}{mean_and_error(gains)}")
    print(f"± is the standard error over {len(usual)} episodes.")
    if sum(usual) > 0:  # a utility may be negative, and a ratio then means nothing
        ratio = sum(utilities["cellmatch"]) / sum(usual)
        print(f"cellmatch's mean utility is {ratio:.2f} times the strongest cell's.")


def main() -> None:
    parser = argparse.ArgumentParser(description="Balance mobile-env's medium scenario.")
    parser.add_argument("--episodes", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0, help="of the first episode")
    parser.add_argument("--steps", type=int, default=EPISODE_STEPS, help="in each episode")
    options = parser.parse_args()
    if options.episodes < 2:
        parser.error("--episodes must be at least 2, for a standard error")
    if options.seed < 0:
        parser.error("--seed must be at least 0")
    if not 1 <= options.steps <= EPISODE_STEPS:
        parser.error(f"--steps must be from 1 to {EPISODE_STEPS}")
    seeds = range(options.seed, options.seed + options.episodes)
    print_table(episode_utilities(seeds, options.steps))


if __name__ == "__main__":
    main()
