"""A PyTorch Geometric network sets the powers of NIF's schedule, and trains through the channel.

Needs `pip install torch torch_geometric`, and takes under a minute on one core.
"""

import gymnasium
import torch
from torch_geometric.nn import MLP, SAGEConv
from torch_geometric.utils import dense_to_sparse

import nifgym
from nifgym import model


class PowerNetwork(torch.nn.Module):
    """Users are nodes and neighbours pass messages. Each user's output adds decibels to NIF's power."""

    def __init__(self, width=48):
        super().__init__()
        self.read, self.answer = MLP([26, width, width], norm=None), MLP([width, width, 1], norm=None)
        self.layers = torch.nn.ModuleList(SAGEConv(width, width) for _ in range(2))

    def forward(self, seen, nif_action, settings):
        entries = torch.as_tensor(nif_action).reshape(-1, settings.users, settings.slots)
        nif_w = settings.max_power_w * 100 ** (entries - 1) * (entries > -1)  # What a `power` action means.
        plan = torch.stack([(entries > -1).float().mean(-1), entries.amax(-1)], -1)
        state = self.read(
            torch.cat([torch.as_tensor(seen["features"]).view(-1, 24), 4 * plan.view(-1, 2)], -1)
        )
        edges, _ = dense_to_sparse(torch.as_tensor(seen["graph"]))  # One graph for the whole batch.
        for layer in self.layers:
            state = state + layer(state, edges).relu()
        return nif_w * 10 ** (self.answer(state).reshape(-1, settings.users, 1) / 10)


def train(episodes=150, seed=0):
    torch.manual_seed(seed)
    envs = gymnasium.make_vec("NIFmmWave-v0", 16, observation="graph", action="power", periods=10, threads=1)
    network, nif, settings = PowerNetwork(), nifgym.make_policy("nif", envs), envs.settings
    optimizer = torch.optim.Adam(network.parameters())
    for episode in range(episodes):
        optimizer.param_groups[0]["lr"] = 3e-3 * (1 - episode / episodes)
        seen, _ = envs.reset(seed=seed + episode * envs.num_envs)
        for _ in range(settings.periods):
            power_w = network(seen, nif.predict(seen)[0], settings)
            cost = model.outcome(envs.network_arrays, power_w, settings).user_cost.mean()
            optimizer.zero_grad()
            cost.backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), 0.05)
            optimizer.step()
            seen, *_ = envs.step(nifgym.power_action(settings, power_w.detach().numpy()))
    return network


class Player:
    """The trained network as a policy. The benchmark makes one for its own environment."""

    action_kind, network = "power", None

    def __init__(self, env):
        self.nif, self.settings = nifgym.make_policy("nif", env), nifgym.settings_of(env)

    @torch.no_grad()
    def predict(self, seen):
        power_w = self.network(seen, self.nif.predict(seen)[0], self.settings)
        return nifgym.power_action(self.settings, power_w[0].numpy())


if __name__ == "__main__":
    torch.set_num_threads(1)
    Player.network = train()
    print(nifgym.benchmark({"graph network": Player}, settings={"observation": "graph"}, episodes=200))
