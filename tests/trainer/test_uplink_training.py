import io

import numpy as np

from cellmatch import Snapshot, associate, load_model
from cellmatch.prediction.bundles import read_bundle
from trainer.uplink.labels import label_cases


def test_labels_depend_on_the_seed_and_the_case_alone():
    def table(seed, first, end):
        return np.load(io.BytesIO(label_cases(seed, first, end, {})[1]))

    whole = table(3, 0, 6)
    assert np.isfinite(whole).all()
    assert np.array_equal(whole, np.concatenate([table(3, 0, 2), table(3, 2, 6)], axis=1))
    assert not np.array_equal(whole, table(4, 0, 6))


def test_a_bundle_of_the_first_release_gains_the_networks_and_keeps_its_answers(
    cli, tmp_path, pytestconfig
):
    old, new = pytestconfig.rootpath / "tests/stored/1/bundle", tmp_path / "new"
    command = ["train-uplink", "--model", old, "--output", new, "--work-dir", tmp_path]
    cli(*command, "--cases", 40, "--epochs", 4, "--workers", 1)
    assert read_bundle(new).metadata.scores["uplink"]["training_links"] > 1000
    users = [[120.5, 340.0], [800, 90]]
    before, after = (associate(Snapshot(users), model=load_model(folder)) for folder in (old, new))
    assert after.rates_mbps == before.rates_mbps
    assert after.model["version"] != before.model["version"]
    assert associate(Snapshot(users, plan=["pilots"]), model=load_model(new)).warnings == []
