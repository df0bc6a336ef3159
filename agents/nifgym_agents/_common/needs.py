"""What a design may need of an environment."""

from collections.abc import Callable
from typing import NamedTuple

from nifgym import Settings


class Needs(NamedTuple):
    are_met: Callable[[Settings], bool]
    text: str


def _can_plan(settings: Settings) -> bool:
    """Whether the gains, if reported rightly, say what a period will do. A plan keeps no margin."""
    is_plain = settings.precoding == "none" and settings.rate_model == "shannon" and not settings.queued
    return settings.cross_gains and is_plain


def _can_estimate(settings: Settings) -> bool:
    """Whether each report belongs to the period just played, and a rate says what was heard."""
    is_plain = settings.rate_model == "shannon" and not (settings.queued or settings.feedback_delay)
    return settings.action == "power" and is_plain and not settings.reach_varies


KNOWN_GAINS = Needs(_can_plan, "cross_gains=True, with Shannon's rates and no precoding or queues")
TELLING_REPORTS = Needs(
    _can_estimate, "action='power', Shannon's rates, and no queues, feedback_delay, handover or user_trace"
)
