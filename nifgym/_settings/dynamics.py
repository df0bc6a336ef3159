"""How the channel changes within an episode, and how wrong the reports of it are."""

from typing import Annotated

from pydantic import Field

from nifgym._settings.base import check_range
from nifgym._settings.part import Part
from nifgym._settings.propagation import Propagation
from nifgym._support.errors import InputError
from nifgym._support.keyword_types import (
    Amounts,
    Flag,
    IdleIf,
    Number,
    Objects,
    Role,
    Whole,
)

_NO_FADING = IdleIf(lambda given: not given.fading, "fading is off")
_NO_BLOCKAGE = IdleIf(lambda given: not given.blockage_rate_hz, "blockage_rate_hz is 0")


class Dynamics(Propagation):
    period_ms: Annotated[
        Number,
        IdleIf(
            lambda given: not (given._any_on(Role.CHANGES_GAINS, Role.CHANGES_RATES) or given._sleep_levels),
            "nothing changes with time",
        ),
    ] = Field(40.0, gt=0, le=1e6)
    """The length of a period."""
    speed_kmh: Annotated[Amounts, Role.PLACEMENT, Role.CHANGES_GAINS] = (0.0,)
    """A speed, or the range of the users' speeds."""
    refresh_periods: Annotated[
        Whole, IdleIf(lambda given: not given._any_on(Role.CHANGES_GAINS), "no gain changes with time")
    ] = Field(4, ge=1, le=10**9)
    """The periods between choices of beams and graph."""
    blockage_rate_hz: Annotated[
        Number, Role.CHANGES_GAINS, IdleIf(lambda given: not given.blockage_loss_db, "blockage_loss_db is 0")
    ] = Field(0.0, ge=0, le=1e6)
    """How often a clear link becomes [blocked](model.md#dynamics)."""
    blockage_duration_ms: Annotated[Number, _NO_BLOCKAGE] = Field(299.0, ge=1e-3, le=1e9)
    """The mean time for which it stays so."""
    blockage_loss_db: Annotated[Number, _NO_BLOCKAGE] = Field(15.8, ge=0, le=200)
    """What it loses meanwhile."""
    fading: Flag = False
    """[Fast fading](model.md#fast-fading) on every link."""
    rician_k_db: Annotated[Number, _NO_FADING] = Field(9.0, ge=-60, le=60)
    """The fading's K factor on links with line of sight."""
    doppler_hz: Annotated[
        Number,
        Role.CHANGES_GAINS,
        _NO_FADING,
        IdleIf(lambda given: given.moving, "speed_kmh or user_trace gives each user its own"),
    ] = Field(0.0, ge=0, le=1e6)
    """Makes the fading change for users that do not move, such as those of a file."""
    feedback_noise_db: Annotated[Number, Role.BLURS_FEEDBACK] = Field(0.0, ge=0, le=30)
    """The standard deviation of the error in the reported CSI."""
    feedback_delay: Annotated[Whole, Role.BLURS_FEEDBACK] = Field(0, ge=0, le=1000)
    """Further periods until a report arrives."""
    effects: Annotated[Objects, Role.CODE, Role.CHANGES_GAINS] = ()
    """[Effects of your own](extending.md#an-effect)."""

    def _check_together(self) -> None:
        super()._check_together()
        check_range("speed_kmh", self.speed_kmh)
        if self.speed_kmh[-1] / 3600 * self.period_ms > self.cell_radius_m / 2:
            raise InputError("speed_kmh and period_ms make a stride of more than half of cell_radius_m.")

    @property
    def moving(self) -> bool:
        """Whether any user moves."""
        return self.speed_kmh[-1] > 0

    @property
    def static(self) -> bool:
        """Whether nothing changes during an episode and the feedback is exact, as in the paper."""
        return not self._any_on(Role.CHANGES_GAINS, Role.CHANGES_RATES, Role.BLURS_FEEDBACK)


MOBILITY = Part("mobility", lambda given: given.speed_kmh[-1] > 0, "mobility:Mobility")
BLOCKAGE = Part("blockage", lambda given: given.blockage_rate_hz > 0, "blockage:Blockage")
FADING = Part("fading", lambda given: given.fading, "fading:Fading")
OWN_EFFECTS = Part("own_effects", lambda given: given.effects, "own:OwnEffects")
# Also with exact feedback: a user in a shadow, idle or blocked must report without being served.
FEEDBACK = Part(
    "feedback",
    lambda given: not given.static or given.shadowing_db or given.idle_probability > 0,
    "feedback:Feedback",
)
