"""TorchRL's PPO loss, on the single and on the PettingZoo environment."""

import pytest
import torch
from tensordict.nn import NormalParamExtractor, TensorDictModule
from torchrl.envs import ExplorationType, GymEnv, PettingZooWrapper, set_exploration_type
from torchrl.envs.utils import check_env_specs
from torchrl.modules import MLP, ProbabilisticActor, TanhNormal
from torchrl.objectives import ClipPPOLoss

import nifgym
from nifgym.multiagent import NIFParallelEnv


def trained_network(env, group):
    """Train for three episodes, and return the function from an observation to the likeliest action."""
    torch.manual_seed(0)

    def key(name):
        return (*group, name)

    inputs, size = (
        env.observation_spec[key("observation")].shape[-1],
        env.full_action_spec[key("action")].shape[-1],
    )
    network = torch.nn.Sequential(MLP(inputs, 2 * size, num_cells=[16]), NormalParamExtractor())
    module = TensorDictModule(network, [key("observation")], [key("loc"), key("scale")])
    actor = ProbabilisticActor(
        module,
        [key("loc"), key("scale")],
        [key("action")],
        distribution_class=TanhNormal,
        return_log_prob=True,
    )
    critic = TensorDictModule(MLP(inputs, 1, num_cells=[16]), [key("observation")], [key("state_value")])
    loss = ClipPPOLoss(actor, critic, entropy_bonus=False)
    names = ("action", "advantage", "value_target")
    loss.set_keys(
        **{name: key(name) for name in names}, value=key("state_value"), sample_log_prob=actor.log_prob_key
    )
    optimizer, before = torch.optim.Adam(loss.parameters(), 1e-3), network[0][0].weight.clone()
    for _ in range(3):
        with torch.no_grad():
            batch = critic(env.rollout(20, actor))
            batch[key("value_target")] = batch["next"][key("reward")]
            batch[key("advantage")] = batch[key("value_target")] - batch[key("state_value")]
        terms = loss(batch)
        optimizer.zero_grad()
        (terms["loss_objective"] + terms["loss_critic"]).backward()
        optimizer.step()
    assert not torch.equal(before, network[0][0].weight)

    with torch.no_grad(), set_exploration_type(ExplorationType.DETERMINISTIC):
        own_cost = (
            -env.rollout(20, actor, auto_reset=False, tensordict=env.reset(seed=0))["next"][key("reward")]
            .mean()
            .item()
        )
    return lambda observation: network(torch.from_numpy(observation))[0].tanh().detach().numpy(), own_cost


def cost(policy):
    return nifgym.benchmark({"it": policy}, settings={"observation": "flat"}, episodes=1, seed=0).mean(
        "it", "cost"
    )


@pytest.mark.parametrize("observation", ["flat", "users"])
def test_the_specs_hold(observation):
    check_env_specs(GymEnv("NIFmmWave-v0", observation=observation))
    check_env_specs(PettingZooWrapper(NIFParallelEnv(observation=observation), categorical_actions=False))


def test_single():
    policy, own_cost = trained_network(GymEnv("NIFmmWave-v0", observation="flat", action="compact"), ())
    assert cost(policy) == pytest.approx(own_cost, rel=1e-3)


def test_pettingzoo():
    env = PettingZooWrapper(NIFParallelEnv(observation="flat", action="compact"), categorical_actions=False)
    policy, own_cost = trained_network(env, ("bs",))
    assert cost(nifgym.PerStation(policy, "compact")) == pytest.approx(own_cost, rel=1e-3)
