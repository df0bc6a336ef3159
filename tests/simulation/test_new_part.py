"""The manual's example of a part, in a copy of the package. Nothing but its own files knows of it."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from nifgym._settings import PARTS
from support import ROOT

PROGRAM = """
import copy
import gymnasium, numpy as np, pytest, nifgym
from numpy.testing import assert_allclose, assert_array_equal
from nifgym import model
from nifgym.multiagent import NIFParallelEnv
from nifgym.wrappers import PerUser
import test_boost

test_boost.test_a_booster_doubles_the_sinr_of_its_own_cell()
ID, SMALL = "NIFmmWave-v0", {"users_per_cell": [2, 5, 3], "periods": 3}
BOOSTED = SMALL | {"boost_price": 0.3}

# Released policies leave the new block at 0, which is as before.
plain, idle = (nifgym.benchmark("closed-loop", settings=each, episodes=4) for each in (SMALL, BOOSTED))
assert_allclose(idle.per_episode("closed-loop", "cost"), plain.per_episode("closed-loop", "cost"), 1e-6)

for more in ({}, {"observation": "users", "action": "power"}, {"observation": "flat", "action": "compact"}):
    keywords = BOOSTED | more | {"detailed_info": True}
    env, envs = gymnasium.make(ID, **keywords), gymnasium.make_vec(ID, 2, **keywords)
    settings = env.unwrapped.settings
    assert list(settings.action_layout.shapes)[-1] == "boost" and settings.prices["boost"] == 0.3
    action = settings.action_layout.join(boost=[0, 1, 0])
    env.reset(seed=1), envs.reset(seed=0)
    env = copy.deepcopy(env)
    seen, reward, _, _, info = env.step(action)
    assert seen in env.observation_space and info["cell_boosted"].tolist() == [0, 1, 0]
    fused = info["user_power_w"] / settings.max_power_w + 10 * info["user_shortfall"]
    assert_allclose([-reward, info["user_cost"].mean()], fused.mean() + 0.3 / 3)
    assert_allclose(info["user_cost"] - fused, 0.3 / 3 * 10 / 5 * (settings.user_cell == 1), atol=1e-12)
    terms = [info[f"cost_{name}"] for name in settings.prices]
    assert_allclose([sum(terms), info["cell_cost"].mean(), terms[-1]], [-reward, -reward, 0.1])
    batch, rewards, *_ = envs.step(np.stack([0 * action, action]))
    assert rewards[1] == reward
    if settings.observation == "users":
        assert_array_equal([seen[:, -1], batch[1, :, -1]], [settings.user_cell == 1] * 2)
    assert not env.reset()[1]["cell_boosted"].any()

    for padded in (False, True):
        stations = NIFParallelEnv(padded=padded, **keywords)
        stations.reset(seed=1)
        views, rewards, *_ = stations.step(stations.split_action(action))
        assert rewards["bs_0"] == reward
        assert all(view in stations.observation_space(agent) for agent, view in views.items())
        if not more:
            assert [view["boosted"].tolist() for view in views.values()] == [[0], [1], [0]]

rows = PerUser(ID, **BOOSTED)
assert rows.reset(seed=0)[0] in rows.observation_space and rows.single_observation_space.shape == (30,)
assert {len(values) for values in rows.step(0 * rows.action_space.sample())[4].values()} == {rows.num_envs}
nifgym.benchmark("round-robin", settings=BOOSTED, episodes=2)
with pytest.raises(nifgym.InputError, match="boost_price and rate_model='nr' both"):
    nifgym.Settings(**BOOSTED, rate_model="nr")
with pytest.raises(nifgym.InputError, match="does not model boost_price"):
    model.outcome(envs.network_arrays, np.zeros((2, 10, 16)), envs.settings)
with pytest.raises(nifgym.InputError, match="does not model boost_price"):
    model.transmit(env.unwrapped.network, np.zeros((10, 16)), settings)
"""


def test_four_files_and_two_names_in_the_lists_make_a_part_that_works_everywhere(tmp_path):
    pytest.importorskip("pettingzoo")
    shutil.copytree(ROOT / "nifgym", tmp_path / "nifgym")
    files = re.findall(r"```py\n# (\S+)\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.S)
    assert len(files) == 4
    for name, source in files:
        (tmp_path / name.removeprefix("tests/")).write_text(source)
    lists = tmp_path / "nifgym/_settings/settings.py"
    text = lists.read_text().replace(
        "\n)\n\n\nclass Settings(", "\n    BOOST,\n)\n\n\nclass Settings(Boosting, "
    )
    lists.write_text(
        text.replace("import pydantic\n", "import pydantic\nfrom .boost import BOOST, Boosting\n")
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("what", ["blocks", "entries", "info", "terms"])
def test_no_two_parts_declare_one_name_differently(what):
    declared = {}
    for part in PARTS:
        for name, declaration in getattr(part, what).items():
            takes_over = (part.name, name) == ("classes", "shortfall")  # From the fused kernel.
            assert declared.setdefault(name, declaration) == declaration or takes_over, (part.name, name)
    assert declared


def test_no_part_declares_what_the_simulator_cannot_show():
    for part in PARTS:
        assert not part.info.keys() & {"cost", "satisfied", "tail_shortfall", "starved"}
        wide_features = [entry for entry in part.entries.values() if entry.is_feature and entry.columns]
        assert all(entry.owner == "users" for entry in wide_features)
