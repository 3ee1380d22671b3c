import importlib
import re
import statistics
import sys
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs/your-own-rates.md"


@pytest.fixture(scope="module")
def loop():
    pytest.importorskip("mobile_env", reason="mobile-env is not installed")
    return importlib.import_module("examples.mobile_env_loop")


def held_stations(env):
    return [
        {station.bs_id for station, users in env.connections.items() if user in users}
        for user in env.users.values()
    ]


def positions_m(env):
    return [(user.x, user.y) for user in env.users.values()]


def test_the_example_in_the_manual_holds():
    (block,) = re.findall(r"^```python\n(.*?)^```", PAGE.read_text("utf-8"), re.S | re.M)
    assert "assert " in block
    exec(block, {})


def test_cellmatch_beats_both_rivals_by_mobile_envs_utility(loop):
    utilities = loop.episode_utilities(range(3), steps=15)
    assert [len(episodes) for episodes in utilities.values()] == [3, 3, 3]
    means = {name: statistics.fmean(episodes) for name, episodes in utilities.items()}
    assert means["cellmatch"] > means["strongest cell"] > means["every cell in range"]


def test_a_seed_gives_every_policy_the_same_paths(loop):
    def positions_after(seed, policy):
        env = loop.start_episode(seed)
        for _ in range(3):
            loop.step(env, policy)
        return positions_m(env)

    first, *others = (positions_after(1, policy) for policy in loop.POLICIES.values())
    assert others == [first, first]
    assert positions_after(2, loop.strongest_cell) != first


def test_one_stream_shares_a_station_as_mobile_env_does(loop, monkeypatch):
    answers, associate = [], loop.associate

    def recording(snapshot):
        answers.append(associate(snapshot))
        return answers[-1]

    monkeypatch.setattr(loop, "associate", recording)
    env = loop.start_episode(3)
    loop.step(env, loop.balanced_by_cellmatch)
    (answer,) = answers
    assert max(answer.loads) > 1
    assert answer.rates_mbps == pytest.approx([env.macro[user] for user in env.users.values()])


def test_the_baseline_joins_the_station_with_the_best_signal(loop):
    env = loop.start_episode(3)
    best = [{int(features["snrs"].argmax())} for features in env.features().values()]
    loop.step(env, loop.strongest_cell)
    assert held_stations(env) == best


def test_a_handover_joins_before_it_leaves(loop):
    in_range = {0: 1.0, 4: 2.0}
    assert loop.next_action({0}, {4}, in_range) == 5
    assert loop.next_action({0, 4}, {4}, in_range) == 1
    assert loop.next_action({4}, {4}, in_range) == 0
    assert loop.next_action({2, 4}, {4}, in_range) == 0  # 2 is out of range


def test_users_at_a_mast_and_out_of_range_are_steered(loop):
    env = loop.start_episode(0)
    for user in env.users.values():
        user.x, user.y = 5000, 5000
    assert [loop.step(env, policy) for policy in loop.POLICIES.values()] == [-1, -1, -1]
    env.users[0].x, env.users[0].y = env.stations[2].x, env.stations[2].y
    loop.step(env, loop.balanced_by_cellmatch)
    assert held_stations(env) == [{2}] + [set()] * 14


def test_the_command_prints_a_row_for_each_policy(loop, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["loop", "--episodes", "2", "--steps", "2"])
    loop.main()
    rows = re.findall(r"^([a-z ]+?) +[+-]\d\.\d+ ± ", capsys.readouterr().out, re.M)
    assert rows == list(loop.POLICIES)


@pytest.mark.parametrize(("usual", "has_ratio"), [([0.1, 0.3], True), ([-0.3, 0.1], False)])
def test_a_ratio_is_given_only_over_a_positive_utility(loop, capsys, usual, has_ratio):
    loop.print_table({"cellmatch": [0.2, 0.4], "strongest cell": usual})
    printed = capsys.readouterr().out
    assert "+0.3000 ± 0.1000" in printed
    assert re.findall(r"(\S+) times", printed) == (["1.50"] if has_ratio else [])


@pytest.mark.parametrize("option", ["--episodes=1", "--seed=-5", "--steps=0", "--steps=101"])
def test_a_bad_option_is_named(loop, monkeypatch, capsys, option):
    monkeypatch.setattr(sys, "argv", ["loop", option])
    with pytest.raises(SystemExit, match="2"):
        loop.main()
    assert f"{option.split('=')[0]} must be" in capsys.readouterr().err
