"""The table of designs, and pickles that name the modules of a release."""

import pickle
import subprocess
import sys

import pytest

import nifgym_agents
from nifgym_agents._designs.table import DESIGNS, TRAINED_FOR, design_of
from nifgym_agents._shipped import SHIPPED
from nifgym_agents._weights_file import load_weights

# What pickles of nifgym 0.3 name: those of `pretrained` with its memory, and those that need PyTorch.
PLAYING = {
    "_annealer": ["annealed_plan"],
    "_demand_agent": ["DemandAgent", "Nothing"],
    "_estimator.belief": ["Belief", "Evidence"],
    "_estimator.estimator": ["Estimator", "Memory"],
    "_gain_planner.planner": ["unrolled_plan"],
    "_inputs": ["Layout"],
    "_known_gains": ["KnownGains"],
    "_pretrained": ["PretrainedPolicy"],
    "_scheduler.inputs": ["Means", "Reader"],
    "_scheduler.scheduler": ["Scheduler"],
    "_shipped": ["ByLot"],
}
TRAINING = {
    "_benchmark_callback": ["BenchmarkCallback"],
    "_graph_policy": ["GraphPolicy"],
    "_per_user_vec_env": ["PerUserVecEnv"],
    "_sac_policy": ["GraphSACPolicy", "_GraphActor", "_GraphCritic"],
    "_torch_network": ["GraphModule", "NoExtractor", "graph_policy_kwargs"],
    "_training.paired_ppo": ["Noise"],
    "_training.train": ["train"],
    "_vec_env": ["NIFVecEnv"],
}


def reference(module, name):
    return f"cnifgym_agents.{module}\n{name}\n.".encode()


@pytest.mark.parametrize("module", PLAYING | TRAINING)
def test_a_pickle_finds_what_a_release_had_in_a_module(module):
    if module in TRAINING:
        pytest.importorskip("stable_baselines3")
    for name in (PLAYING | TRAINING)[module]:
        found = pickle.loads(reference(module, name))
        assert found.__name__ == name
        assert name not in nifgym_agents.__all__ or found is getattr(nifgym_agents, name)


def test_a_pickle_loads_before_anything_has_imported_nifgym():
    program = f"import pickle; pickle.loads({reference('_scheduler.inputs', 'Means')!r})"
    subprocess.run([sys.executable, "-c", program], check=True)


def test_each_shipped_file_is_listed_under_the_design_that_its_header_names():
    assert {path.stem for path in SHIPPED.glob("*.npz")} == TRAINED_FOR.keys()
    for design in DESIGNS:
        assert all(design_of(load_weights(SHIPPED / f"{name}.npz")[1]) is design for name in design.shipped)
