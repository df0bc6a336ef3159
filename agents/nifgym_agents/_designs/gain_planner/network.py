"""A graph network that settles a schedule in a few rounds, for NumPy arrays and torch tensors alike.

Each pair of a user and a slot is a node, and holds a share of that slot, at first `first_plan`'s. In every
round, water-filling says what the shares would cost, nodes pass messages along edges that carry the cross
gains, and each moves its share. The same weights serve every round.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from nifgym import Observation, Settings, cells_of
from nifgym_agents._common.graph_network import Weights, array_module, relu
from nifgym_agents._common.inputs import CellMatrices, Layout
from nifgym_agents._designs.gain_planner.first_plan import first_plan
from nifgym_agents._designs.gain_planner.water_filling import Links, Water, refilled

ROUNDS = 8
_FIRST_BID, _TOP_BID = np.float32(3), 7.0
_WIDTH, _FEATURES, _MESSAGE = 16, 10, 4


class Round(NamedTuple):
    bids: Any  # (B, M, N): logits
    shares: Any  # (B, M, N): within the RF chains, nearly
    water: Water


def new_weights(rng: np.random.Generator) -> dict[str, np.ndarray]:
    shapes = {
        "in": (_FEATURES, _WIDTH),
        "own": (_WIDTH, _WIDTH),
        "user": (_WIDTH, _WIDTH),
        "send": (_WIDTH, _MESSAGE),
        "edge": (_MESSAGE, _WIDTH),
        "cell": (_MESSAGE, _WIDTH),
        "mix": (_WIDTH, _WIDTH),
        "out": (_WIDTH, 1),
    }
    scales = {"in": 1.0, "mix": 1.0, "out": 0.0}
    weights = {
        name: rng.normal(0, scales.get(name, 0.4) / np.sqrt(shape[0]), shape)
        for name, shape in shapes.items()
    }
    weights |= {"bias": np.zeros((ROUNDS, _WIDTH)), "steps": np.tile([1.0, 0.2, 1.0], (ROUNDS, 1))}
    return {name: values.astype(np.float32) for name, values in weights.items()}


class Unrolling:
    """Runs the network on one batch of observations."""

    def __init__(self, observations: Observation, settings: Settings) -> None:
        self._observations, self._settings = observations, settings
        self._cell = cells_of(observations, settings)
        layout = Layout.of(settings)
        self._cells = CellMatrices.of(layout, layout.cell_in(observations))
        chains_in_use = self._cells.total(self._cells.fair_share[..., None])
        self._chains = np.maximum(chains_in_use, 1e-9)  # A cell may be empty.

    def rounds(self, weights: Weights, links: Links) -> Iterator[Round]:
        """Gradients pass through the shares and the hidden state, but not through the water."""
        xp, (batch, users, _) = array_module(weights["in"]), links.direct.shape
        member, mean, chains = map(xp.asarray, (self._cells.member, self._cells.mean, self._chains))
        strength, slots = _edge_strength(links), self._settings.slots
        edges = xp.asarray(strength)
        schedule, water = first_plan(self._observations, links, self._cells.fair_share, self._settings)
        bids, shares = xp.asarray(_FIRST_BID * (2 * schedule - 1)), xp.asarray(schedule)
        state: Any = None
        for bias, step in zip(weights["bias"], weights["steps"], strict=True):
            features = xp.asarray(self._features(water, links, strength, _plain(bids), _plain(shares)))
            total = features @ weights["in"] + bias
            if state is not None:
                sent = (shares[..., None] * (state @ weights["send"])).reshape(batch, users, -1)
                heard, mates = (
                    (way @ sent).reshape(batch, users, slots, -1) for way in (edges, member @ mean)
                )
                total = total + state @ weights["own"] + state.mean(2)[:, :, None] @ weights["user"]
                total = total + heard @ weights["edge"] + mates @ weights["cell"]
            state = relu(total) @ weights["mix"]
            state = state / (1 + abs(state))
            push = (state @ weights["out"])[..., 0]
            # A bound that is neared slowly keeps a gradient, however far training overshoots.
            moved = step[0] * bids + step[1] * features[..., 0] + 6 * step[2] * push / (4 + abs(push))
            bids, shares = _within_chains(moved, member, chains)
            water = refilled(water, links, _plain(shares))
            yield Round(bids, shares, water)

    def _features(
        self, water: Water, links: Links, strength: np.ndarray, bids: np.ndarray, shares: np.ndarray
    ) -> np.ndarray:
        value = np.log(np.maximum(water.level * water.nats - water.price * water.power, 1e-3 * water.level))
        rival = self._cells.member @ (self._cells.total(shares * value) / self._chains)
        features = np.empty((*bids.shape, _FEATURES), np.float32)
        features[..., 0] = np.maximum(value - rival, -4)
        features[..., 1], features[..., 2] = 2 * shares - 1, bids / 6
        features[..., 3], features[..., 4] = np.log(water.price), 2 * water.power
        features[..., 5] = water.nats - 2
        held, sent, most = (
            (shares * values).sum(axis=-1, keepdims=True)
            for values in (1, water.nats, np.log1p(1 / water.floor))
        )
        features[..., 6] = np.tanh((sent - links.nats) / 3)
        features[..., 7] = np.tanh((most - links.nats) * held / (most + 1e-6) / 2)  # Slots to spare at P_max.
        features[..., 8] = np.sqrt((strength * strength) @ shares) * 2
        features[..., 9] = held * (4 / self._settings.slots) - 2
        return features

    def schedule(self, bids: np.ndarray, links: Links) -> np.ndarray:
        """The highest bids of each cell and slot, one for each RF chain."""
        served, bids = np.zeros(bids.shape, np.float32), np.where(links.nats > 0, bids, -np.inf)
        for row, user_cell in enumerate(self._cell):
            for cell, chains in enumerate(self._settings.rf_chains):
                own = user_cell == cell
                served[row, own] = np.argsort(np.argsort(-bids[row, own], axis=0), axis=0) < chains
        return served * (links.nats > 0)


def _edge_strength(links: Links) -> np.ndarray:
    """From 0 to 1 for each pair of users, by how strongly either hears the other's beam."""
    leakage = links.cross / links.direct
    both = leakage + leakage.transpose(0, 2, 1)
    return both / (both + 0.3)


def _within_chains(bids: Any, member: Any, chains: Any) -> tuple[Any, Any]:
    """Shift each cell's bids for a slot until its shares about fill its RF chains."""
    xp, by_cell = array_module(bids), member.swapaxes(-1, -2)
    bids = _TOP_BID * xp.tanh(bids / _TOP_BID)  # Beyond it, a share would have no gradient to come back by.
    for _ in range(2):
        shares = 0.5 + 0.5 * xp.tanh(0.5 * bids)
        excess, slope = by_cell @ shares - chains, by_cell @ (shares * (1 - shares))
        bids = bids - member @ (excess / (slope + 0.1)).clip(-3, 3)
    return bids, 0.5 + 0.5 * xp.tanh(0.5 * bids)


def _plain(values: Any) -> np.ndarray:
    return values if isinstance(values, np.ndarray) else values.detach().numpy()
