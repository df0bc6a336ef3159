"""Recording NIF as a data set for offline RL."""

import gymnasium
import minari
import pytest
from numpy.testing import assert_allclose

import nifgym


@pytest.mark.filterwarnings("ignore:.*is set to None")
@pytest.mark.parametrize("observation", ["flat", "users"])
def test_a_data_set_holds_nifs_episodes_with_each_users_cost(observation, tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = gymnasium.make("NIFmmWave-v0", observation=observation, action="compact", detailed_info=True)
    env = minari.DataCollector(env, record_infos=True)
    nif = nifgym.make_policy("nif", env)
    for seed in (0, 1, None):
        seen, _ = env.reset(seed=seed, options={"minari_autoseed": False})
        for _ in range(20):
            seen = env.step(nif.predict(seen)[0])[0]
    env.create_dataset("nifgym/nif-v0", algorithm_name="NIF")

    dataset = minari.load_dataset("nifgym/nif-v0")
    expected = nifgym.benchmark("nif", episodes=2, seed=0).policies["nif"].metrics["cost"]
    assert dataset.total_episodes == 3
    assert_allclose([-dataset[index].rewards for index in range(2)], expected)
    assert_allclose(dataset[1].infos["user_cost"][1:].mean(axis=1), expected[1])
    assert_allclose(dataset.recover_environment().reset(seed=1)[0], dataset[1].observations[0])
