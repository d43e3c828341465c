import dataclasses

import numpy as np
import pytest

from ds_spiel import ConfigError
from ds_spiel.agent.network_values import NetworkValues
from ds_spiel.learning import generation
from ds_spiel.learning.dataset import Dataset
from ds_spiel.learning.training import Trainer
from ds_spiel.learning.training_config import TrainingConfig
from ds_spiel.system.workers import Workers
from ds_spiel.values.weights import Architecture

MUON = TrainingConfig(
    architecture=Architecture(depth=2, width=16),
    epochs=6,
    batch_size=10,
    learning_rate=0.01,
    drop="linear",
    optimizer="muon",
    bfloat16=True,
)


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shards")
    recipe = generation.Recipe(game="leduc_poker", shard_size=60, iterations=30)
    list(generation.generate([generation.Order(recipe, folder, range(3))], Workers(processes=1)))
    return Dataset.in_folder(folder, "feedforward", 100)


def test_muon_learns_and_goes_on_from_a_checkpoint_as_if_never_stopped(dataset, tmp_path):
    def trained(name, config=MUON):
        trainer = Trainer(dataset, config, tmp_path / name, "cpu")
        return list(trainer.train()), trainer.weights().digest()

    epochs, whole = trained("whole")
    assert epochs[-1].training_loss < epochs[0].training_loss / 2
    next(Trainer(dataset, MUON, tmp_path / "stopped", "cpu").train())
    assert trained("stopped") == (epochs[1:], whole)
    assert trained("adam", dataclasses.replace(MUON, optimizer="adam"))[1] != whole


def test_the_linear_rate_falls_within_an_epoch_too():
    config = dataclasses.replace(MUON, epochs=2, final_learning_rate=0.002)
    rates = [config.learning_rate_in(*at) for at in ((0, 0), (0, 0.5), (1, 0), (1, 1))]
    assert rates == pytest.approx([0.01, 0.008, 0.006, 0.002])


def test_detailed_tokens_start_from_plain_ones_but_not_the_other_way(tmp_path):
    recipe = generation.Recipe(game="hunl", round=2, shard_size=1, iterations=2)
    list(generation.generate([generation.Order(recipe, tmp_path, range(2))], Workers(processes=1)))

    def barely_trained(start, kind):
        config = TrainingConfig(
            architecture=dataclasses.replace(start.architecture, kind=kind),
            epochs=1,
            learning_rate=1e-6,
        )
        dataset = Dataset.in_folder(tmp_path, kind, 100)
        trainer = Trainer(dataset, config, tmp_path / kind, "cpu", start)
        list(trainer.train())
        return trainer.weights()

    (plain,) = NetworkValues("hunl_turn").loaded.values()
    detailed = barely_trained(plain, "detailed_tokens")
    assert detailed.parameters["head.bias"].size > plain.parameters["head.bias"].size
    for name, old in plain.parameters.items():
        new = detailed.parameters[name]
        padding = [(0, more) for more in np.subtract(new.shape, old.shape)]
        np.testing.assert_allclose(new, np.pad(old, padding), atol=1e-5)
    with pytest.raises(ConfigError, match="another shape"):
        barely_trained(detailed, "tokens")
