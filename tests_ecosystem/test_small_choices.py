"""tianshou and a DQN in CleanRL's style, on the wrappers with one small choice a step."""

import runpy

import gymnasium
import numpy as np
import pytest
import torch
from tianshou.algorithm.modelfree.dqn import DQN, DiscreteQLearningPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Batch, Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OffPolicyTrainerParams
from tianshou.utils.net.common import Net

import nifgym
from nifgym.wrappers import SlotBySlot, UserByUser
from support import ROOT


def tianshou_dqn(wrapper, steps):
    torch.set_num_threads(1)  # So small a network only waits for more.
    torch.manual_seed(0), np.random.seed(0)
    envs = DummyVectorEnv([lambda: wrapper(gymnasium.make("NIFmmWave-v0"))] * 4)
    envs.seed(0)
    one = envs.workers[0].env  # tianshou's vector environment reports the spaces beneath all wrappers.
    rows, choices = one.observation_space, one.action_space
    network = Net(state_shape=rows.shape, action_shape=int(choices.n), hidden_sizes=[64, 64])
    policy = DiscreteQLearningPolicy(model=network, action_space=choices, eps_training=0.1)
    algorithm = DQN(policy=policy, optim=AdamOptimizerFactory(lr=3e-4), target_update_freq=500)
    algorithm.run_training(
        OffPolicyTrainerParams(
            training_collector=Collector(
                algorithm, envs, VectorReplayBuffer(steps, 4), exploration_noise=True
            ),
            max_epochs=1,
            epoch_num_steps=steps,
            collection_step_num_env_steps=40,
            update_step_num_gradient_steps_per_sample=0.1,
            show_progress=False,
        )
    )
    return policy


def greedy(policy):
    return lambda row: policy(Batch(obs=row[None], info={})).act[0]


def test_tianshou_beats_nif_user_by_user():
    policy = tianshou_dqn(UserByUser, 100_000)
    result = nifgym.benchmark({"it": nifgym.Wrapped(greedy(policy), UserByUser)}, episodes=60)
    print(result)
    assert result.change("it", "cost").high < 0
    with pytest.raises(nifgym.InputError, match=r"of tianshou.*nifgym\.Loop"):
        nifgym.benchmark(nifgym.Wrapped(policy, UserByUser), episodes=1)


def test_tianshous_own_collector_gets_its_score_slot_by_slot():
    policy, own = tianshou_dqn(SlotBySlot, 2_000), []

    def play(env, seed):
        collector = Collector(policy, DummyVectorEnv([lambda: SlotBySlot(env)]))
        collector.reset(
            gym_reset_kwargs={"seed": seed}
        )  # Given to `collect`, it would seed the next reset too.
        own.append(collector.collect(n_episode=1))

    result = nifgym.benchmark({"it": nifgym.Loop(play)}, settings={"periods": 2}, episodes=1)
    assert result.mean("it", "cost") == pytest.approx(-own[0].returns[0] / 2)


def test_the_one_file_dqn_beats_nif():
    agent = runpy.run_path(ROOT / "examples/cleanrl_style_dqn.py")["train"](0)
    result = nifgym.benchmark({"it": agent})
    print(result)
    assert result.change("it", "cost").high < 0
