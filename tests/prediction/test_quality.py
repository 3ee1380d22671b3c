"""The shipped models, on a sample of unseen drops. docs/benchmarks.md has the full evaluation."""

import pytest

from benchmarks.in_process import melbourne
from benchmarks.quality import labelled
from cellmatch.prediction.bundles import shipped_folder
from cellmatch.prediction.loading import shipped_model
from trainer.evaluation import score
from trainer.labels import Recipe, make_sample


def unseen(scenario, drops):
    recipe = Recipe(scenario=scenario, samples=drops, seed=99, realizations=400, held_out=True)
    return (make_sample(recipe, index) for index in range(drops))


@pytest.mark.parametrize(
    ("scenario", "drops", "mean", "worst"),
    [("paper-crowd", 25, 0.9995, 0.99), ("random", 12, 0.999, 0.99), ("radios", 12, 0.997, 0.97)],
)
def test_link(scenario, drops, mean, worst):
    for scores in score(shipped_model("link"), unseen(scenario, drops)).values():
        shares = scores["share_of_optimum"]
        assert shares["model"]["mean"] > max(mean, shares["closed form"]["mean"])
        assert shares["model"]["worst"] > worst
        assert scores["sum_rate_error"] < 0.03


def test_paper():
    scores = score(shipped_model("paper"), unseen("paper", 50))
    assert scores["mmmse"]["share_of_optimum"]["model"]["mean"] > 0.99
    assert scores["mr"]["share_of_optimum"]["model"]["mean"] > 0.985


@pytest.mark.usefixtures("shared_data")
def test_melbourne():
    for scores in score(shipped_model("link"), [labelled(melbourne(), realizations=200)]).values():
        assert scores["share_of_optimum"]["model"]["mean"] > 0.9985


def test_the_models_are_small():
    assert sum(path.stat().st_size for path in shipped_folder().rglob("*")) < 5e6
