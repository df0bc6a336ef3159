"""The scheduler's two graph networks, written once for NumPy arrays and torch tensors alike.

The valuer says what slots are worth to each user. The controller then sets each user's power. With outputs
of zero, both follow the paper's power equation at the noise that the last rate implies.
"""

from typing import Any, NamedTuple

import numpy as np

from nifgym import Settings
from nifgym_agents._common.graph_network import Weights, array_module, new_part, run_part
from nifgym_agents._common.inputs import CellMatrices
from nifgym_agents._designs.scheduler.inputs import FEATURES, LN2, PLAN_FEATURES, Planned, Seen

_LARGEST_OUTPUT = 10.0
LEAST_LOG_POWER = float(np.log(1e-4))  # The end of the `power` action's scale.


class Valuation(NamedTuple):
    """Each user's cost as a curve over its share of the slots, (B, M) each."""

    rate: Any  # bit/s/Hz to plan for. With queues it may send ahead of the pace, or hold back.
    noise: Any
    price: Any  # of its power, with the harm that it does to others
    miss_cost: Any
    doubt: Any  # The share of its rate by which it might miss even at P_max.

    def cost_at(self, share: Any) -> Any:
        """For shares (B, M, count), all above zero."""
        xp = array_module(share)
        rate, noise, price, miss_cost, doubt = (values[..., None] for values in self)
        power = (noise * xp.expm1((LN2 * rate / share).clip(max=20))).clip(max=1)
        gap = (1 - share * xp.log1p(1 / noise) / (LN2 * rate)) / doubt
        return price * share * power + miss_cost * doubt * _softplus(gap)


def new_weights(rng: np.random.Generator) -> dict[str, np.ndarray]:
    valuer = new_part("valuer", FEATURES, 32, 2, 5, rng)
    return valuer | new_part("controller", FEATURES + PLAN_FEATURES, 48, 2, 7, rng)


def _outputs(part: str, weights: Weights, features: Any, seen: Seen, cells: CellMatrices) -> list[Any]:
    raw = run_part(part, weights, features, seen.links, cells)
    bounded = raw / (1 + abs(raw) / _LARGEST_OUTPUT)  # Unlike tanh, this keeps a gradient far out.
    return [bounded[..., index] for index in range(raw.shape[-1])]


def _softplus(values: Any) -> Any:
    xp = array_module(values)
    return values.clip(min=0) + xp.log1p(xp.exp(-abs(values).clip(max=30)))


def valuation(weights: Weights, seen: Seen, cells: CellMatrices, queued: bool) -> Valuation:
    xp = array_module(seen.features)
    ahead, caution, price, miss, doubt = _outputs("valuer", weights, seen.features, seen, cells)
    return Valuation(
        seen.required.clip(min=1e-6) * xp.exp(0.3 * queued * ahead),
        xp.exp((seen.log_noise + 0.3 * caution).clip(-30, 30)),
        xp.exp(0.5 * price),
        seen.miss_cost * xp.exp(0.5 * miss),
        1e-3 + _softplus(doubt - 4),
    )


def log_power(
    weights: Weights, seen: Seen, planned: Planned, rate: Any, cells: CellMatrices, settings: Settings
) -> tuple[Any, Any]:
    """Each user's power over P_max, and what it would be without that limit."""
    xp, (least, most) = array_module(seen.features), settings.efficiency_range
    features = xp.concatenate([seen.features, planned.features], axis=-1)
    margin, restraint, trust, *gates = _outputs("controller", weights, features, seen, cells)
    log_noise = seen.log_noise + (0.5 + 0.3 * trust) * planned.log_change
    for index, gate in enumerate(gates):
        log_noise = log_noise + 0.2 * gate * seen.other_views[..., index]
    nats = LN2 * (rate / planned.share).clip(max(least, 1e-6), min(most, 25))
    # A settled network needs a margin a hundred times finer than a new one, which softplus allows.
    wanted = log_noise + xp.log(xp.expm1(nats)) + _softplus(1.5 * margin - 2.5)
    return wanted.clip(LEAST_LOG_POWER, 0) - _softplus(restraint - 5), wanted
