"""Handover by gain and load, over any scheduler."""

from collections.abc import Mapping
from importlib import metadata
from typing import Any

import numpy as np

from nifgym import ActionKind, InputError, Observation, Policy, Settings, Tuning, cells_of, make_policy, model
from nifgym_baselines._policies.tuning import STEERING, tuning_on

_OWN_OPTIONS = ("hysteresis_db", "served_db", "load_db")


class LoadAwarePolicy(Policy):
    r"""Mobility load balancing: event A3 on the reports, with an offset for each cell's load.

    With F a cell's filtered gain in dB and L its load, a user goes to the better of its two neighbours n if

    .. math:: F_n - a L_n > F_s - a L_s + h + b u

    and is held otherwise. L_s leaves the user itself out. u is the share of its rate that the user got in the
    last period, and 0 if it is idle: an interruption costs such a user nothing. With a queue, u is 1. The
    result is (B, M). a is `load_db`, h is `hysteresis_db` and b is `served_db`. Options left out take the
    values that were tuned over `closed-loop` or over `pretrained`.

    `scheduler` names the policy that sets the rest of the action, and gets all further options. It is the
    tuned `closed-loop` by default.
    """

    action_kind = "power"
    plays_batches = thread_safe = True

    def __init__(
        self,
        env: Any,
        hysteresis_db: float | None = None,
        served_db: float | None = None,
        load_db: float | None = None,
        scheduler: str | None = None,
        **options: Any,
    ) -> None:
        super().__init__(env)
        if not self.settings.steering:
            raise InputError("load-aware commands handovers, so it needs an environment with steering=True.")
        given = dict(zip(_OWN_OPTIONS, (hysteresis_db, served_db, load_db), strict=True))
        own = tuning_on(STEERING, "load-aware" + ",scheduler=pretrained" * (scheduler == "pretrained"), given)
        scheduler, options = _with_the_default(scheduler, options)
        self._scheduler = inner = make_policy(scheduler, env, **options)
        self._chosen: Any = own.constants
        self.privileged, self.weight_files = inner.privileged, inner.weight_files
        self.plays_batches, self.thread_safe = inner.plays_batches, inner.thread_safe
        self.takes_priority, beneath = inner.takes_priority, inner.tuning or Tuning({})
        self.tuning = own._replace(
            constants={**own.constants, "scheduler": scheduler, **beneath.constants},
            choices={**(own.choices or {}), **(beneath.choices or {})},
        )

    @classmethod
    def action_kind_for(cls, settings: Settings, **options: Any) -> ActionKind | None:
        further = {name: value for name, value in options.items() if name not in (*_OWN_OPTIONS, "scheduler")}
        scheduler, further = _with_the_default(options.get("scheduler"), further)
        for point in metadata.entry_points(group="nifgym.policies", name=scheduler):
            return getattr(point.load(), "action_kind_for", lambda *_, **__: None)(settings, **further)
        return None  # Making the policy refuses that name.

    def seed(self, seed: int) -> None:
        """Start the scheduler afresh."""
        self._scheduler.seed(seed)

    def act(self, observations: Observation) -> np.ndarray:
        """The scheduler's actions, with a command for every user."""
        return self._steered(self._scheduler.act(observations), observations)

    def predict(
        self,
        observation: Mapping[str, np.ndarray] | np.ndarray,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Any]:
        """Return `(action, state)`. The state is the scheduler's."""
        batch, is_single = self._as_batch(observation)
        actions, state = self._scheduler.predict(batch, state, episode_start, deterministic)
        actions = self._steered(actions, batch)
        return (actions[0] if is_single else actions), state

    def _steered(self, actions: np.ndarray, observations: Observation) -> np.ndarray:
        settings, chosen = self.settings, self._chosen
        cell, required = cells_of(observations, settings), observations["rate_required"]
        others = np.take_along_axis(observations["cell_load"], cell, axis=1)
        others = others - (required > 0) / np.take(settings.rf_chains, cell)
        lead_db = 10 * (observations["neighbour_gain"] - observations["serving_gain"][..., None])
        lead_db -= chosen["load_db"] * (observations["neighbour_load"] - others[..., None])
        served = np.minimum(observations["rate_achieved"] / np.where(required > 0, required, np.inf), 1)
        served = np.where(
            settings.user_traffic.packet_bits > 0, 1, served
        )  # Its next bits may come any time.
        moves = lead_db.max(axis=-1) > chosen["hysteresis_db"] + chosen["served_db"] * served
        hold, best, second = (model.HANDOVER_COMMANDS[name] for name in ("hold", "best", "second"))
        commands = np.where(moves, np.where(lead_db.argmax(axis=-1), second, best), hold)
        settings.action_layout.split(actions)["handover"][...] = commands
        return actions


def _with_the_default(scheduler: str | None, options: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    return ("closed-loop", {"tuned": True} | options) if scheduler is None else (scheduler, options)
