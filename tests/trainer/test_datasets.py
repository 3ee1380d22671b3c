import io
import json
import subprocess
import sys
import time

import numpy as np
import pytest

from benchmarks.servers import free_port
from cellmatch.storage import checksum
from trainer import shards
from trainer.datasets import DatasetError, generate, read_samples
from trainer.labels import Recipe, make_sample

RECIPE = Recipe(scenario="paper-crowd", samples=240, seed=7, realizations=16, shard_size=10)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("shard-*.npz")}


def start(module, *arguments):
    return subprocess.Popen([sys.executable, "-m", module, *map(str, arguments)])


def start_generating(folder, *options):
    return start(*RECIPE.command(folder).split(), *options)


def wait_for_shards(folder, count, process):
    while len(list(folder.glob("shard-*.npz"))) < count:
        assert process.poll() is None
        time.sleep(0.01)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    generate(folder := tmp_path_factory.mktemp("whole"), RECIPE, workers=1)
    return contents(folder)


def test_a_killed_run_resumes_and_a_damaged_shard_is_made_again(whole, tmp_path, capsys):
    run = start_generating(tmp_path, "--workers", 2)
    wait_for_shards(tmp_path, 3, run)
    run.kill()
    run.wait()
    assert len(contents(tmp_path)) < len(whole)
    kept, damaged = (
        tmp_path / name
        for name in list(json.loads((tmp_path / "manifest.json").read_text())["sha256"])[:2]
    )
    written_ns = kept.stat().st_mtime_ns
    damaged.write_bytes(damaged.read_bytes()[:-1])
    with pytest.raises(DatasetError, match="missing or damaged"):
        list(read_samples(tmp_path))
    generate(tmp_path, RECIPE, workers=1)
    assert damaged.name in capsys.readouterr().err
    assert (contents(tmp_path), kept.stat().st_mtime_ns) == (whole, written_ns)


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_dataset(whole, tmp_path):
    address = f"tcp://127.0.0.1:{free_port()}"
    local = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    scheduler = start("dask", "scheduler", "--host", address, *local)
    options = ["--host", "127.0.0.1", "--nthreads", 1, "--no-nanny", *local]
    workers = [start("dask", "worker", address, *options) for _ in range(2)]
    try:
        import distributed

        with distributed.Client(address, timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
        run = start_generating(tmp_path, "--scheduler", address)
        wait_for_shards(tmp_path, 4, run)
        workers[0].kill()
        assert len(contents(tmp_path)) < len(whole)
        assert run.wait(200) == 0
    finally:
        for process in (*workers, scheduler):
            process.kill()
            process.wait()
    assert contents(tmp_path) == whole


def test_a_sample_depends_on_the_seed_and_its_index_alone(whole):
    def users(index=13, **changes):
        return make_sample(RECIPE.model_copy(update=changes), index).drop.users_xy_m.tolist()

    stored = list(shards.decode(whole["shard-000001.npz"]))[3]
    assert stored.drop.users_xy_m.tolist() == users(samples=14, shard_size=3)
    assert users() not in (users(14), users(seed=8), users(held_out=True))


def test_every_kind_of_drop_survives_a_shard():
    recipe = Recipe(scenario="radios", samples=12, seed=0, realizations=1, rated_stations=3)
    samples = [make_sample(recipe, index) for index in range(12)]
    assert any(s.drop.gains_db is not None for s in samples)
    assert any(s.drop.sectors_deg is not None for s in samples)
    for ours, stored in zip(samples, shards.decode(shards.encode(samples)), strict=True):
        np.testing.assert_equal(vars(stored.drop), vars(ours.drop))
        np.testing.assert_equal(
            [stored.rates_mbps, stored.optimal], [ours.rates_mbps, ours.optimal]
        )


def test_another_recipe_never_overwrites_a_dataset(tmp_path):
    generate(tmp_path, RECIPE.model_copy(update={"samples": 1}))
    with pytest.raises(DatasetError, match="other samples"):
        generate(tmp_path, RECIPE)


def test_a_pickle_in_a_shard_is_not_run(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    manifest = generate(tmp_path, RECIPE.model_copy(update={"samples": 1}))
    np.savez(buffer := io.BytesIO(), sizes=np.array([Trap()]))
    (tmp_path / "shard-000000.npz").write_bytes(buffer.getvalue())
    manifest.sha256["shard-000000.npz"] = checksum(buffer.getvalue())
    (tmp_path / "manifest.json").write_text(manifest.model_dump_json())
    with pytest.raises(DatasetError, match="is no shard"):
        list(read_samples(tmp_path))
    assert not (tmp_path / "ran").exists()
