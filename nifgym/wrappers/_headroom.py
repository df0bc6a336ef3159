"""Making sure that the whole range of a row's action does something.

Under `full`, `compact` and `adjust`, the base's margin and the correction share one entry of 6 dB.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np

from nifgym._envs.vector import NIFVectorEnv
from nifgym._policies.naming import resolve
from nifgym._spaces import MARGIN_RANGE_DB
from nifgym._support.errors import InputError, InputWarning
from nifgym._support.references import label_of
from nifgym.wrappers._base_policy import BasePolicy
from nifgym.wrappers._correction import Correction

_PERIODS = 4
_WORTH_A_WARNING = 0.25  # Of the range.


class _Trial(NamedTuple):
    """A base's first periods on one network."""

    blocks: dict[str, np.ndarray]  # Of its actions, with a row for each period.
    first_power_w: np.ndarray  # (M, N)


def with_headroom(correction: Correction, keywords: dict[str, Any]) -> Correction:
    """The correction on `power` actions if it needs them and may have them. Else warn of what is lost."""
    if correction.action == "power" or resolve(correction.base)[1] is None:  # A ready policy may remember.
        return correction
    trial = _trial(correction.base, keywords)
    margins_db = MARGIN_RANGE_DB * trial.blocks["margin"].clip(-1, 1)
    margin_db = float(np.median(margins_db))
    lost_db = abs(margin_db) + correction.margin_range_db - MARGIN_RANGE_DB
    # A margin that varies may itself be cut at 6 dB, and would then be another policy under `power`.
    may_switch = "action" in correction.defaulted and not correction.demand_range and np.ptp(margins_db) == 0
    if lost_db > 1e-3 and may_switch and _plays_alike(correction.base, keywords, trial):
        return correction._replace(action="power")
    if lost_db < _WORTH_A_WARNING * correction.margin_range_db:
        return correction
    warnings.warn(
        f"Under action={correction.action!r} a margin ends at {MARGIN_RANGE_DB:g} dB, and the base "
        f"{label_of(correction.base)} takes {margin_db:.1f} dB itself. So the last {lost_db:.1f} dB of "
        f"margin_range_db={correction.margin_range_db:g} do nothing. Lower that, or use action='power'.",
        InputWarning,
        stacklevel=4,
    )
    return correction


def _plays_alike(base: Any, keywords: dict[str, Any], trial: _Trial) -> bool:
    try:
        power_w = _trial(base, keywords | {"action": "power"}).first_power_w
    except InputError:
        return False
    on_the_scale_w = power_w.min(initial=np.inf, where=power_w > 0)  # Weaker powers are raised onto it.
    expected_w = np.maximum(trial.first_power_w, on_the_scale_w) * (trial.first_power_w > 0)
    return np.allclose(power_w, expected_w, rtol=1e-3, atol=0)


def _trial(base: Any, keywords: dict[str, Any]) -> _Trial:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        envs = NIFVectorEnv(1, **keywords)
    policy, (observations, _), state = BasePolicy(base, envs), envs.reset(seed=0), None
    actions, powers_w = [], []
    for period in range(min(envs.settings.periods, _PERIODS)):
        action, state = policy.decide(observations, state, np.array([period == 0]))
        observations = envs.step(action)[0]
        actions.append(action[0].copy())
        powers_w.append(envs._simulator.state.periods.power_w[0].copy())
    return _Trial(envs.settings.action_layout.split(np.array(actions)), powers_w[0])
