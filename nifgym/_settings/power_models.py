"""What a station draws."""

import dataclasses
import math
import numbers
from typing import Any

from nifgym._support.errors import InputError

ROUNDING: float = 1e-9  # Of a sleep's length, so that a time of exactly that length counts.
_CHAINS_PART: float = 0.4  # Of the step from micro sleep to full load. The rest follows the radiated power.


@dataclasses.dataclass(frozen=True, kw_only=True)
class PowerModel:
    """3GPP's model of a station's power, with figures of your own. Pass it as `power_model`.

    The powers may have any unit. An extra energy is in that unit times milliseconds, for going to sleep and
    waking together.

    Example:
        >>> import dataclasses
        >>> quick = dataclasses.replace(POWER_MODELS["3gpp-cat1"], deep_ms=20, deep_extra=400)
        >>> quick(chain_share=0.5, power_share=0.5)
        95.0
    """

    full: float
    """With every RF chain at P_max."""
    micro: float
    """In a slot that serves nobody."""
    light: float
    light_ms: float
    """The shortest light sleep."""
    light_extra: float
    deep: float
    deep_ms: float
    """The shortest deep sleep. Waking takes half of it."""
    deep_extra: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, bool) or not (
                isinstance(value, numbers.Real) and 0 <= float(value) < math.inf
            ):
                raise InputError(f"A power model's {name}={value!r} must be a finite number from 0.")
        if not (self.deep <= self.light <= self.micro <= self.full and self.full > 0):
            raise InputError("A power model needs deep <= light <= micro <= full, and full above 0.")
        if not self.deep_ms:
            raise InputError("A power model's deep_ms must be above 0.")

    def __call__(self, chain_share: Any, power_share: Any) -> Any:
        """A slot's power, from the shares of the cell's RF chains and of its full radiated power in use."""
        load = _CHAINS_PART * chain_share + (1 - _CHAINS_PART) * power_share
        return self.micro + (self.full - self.micro) * load


POWER_MODELS = {
    "3gpp-cat1": PowerModel(
        full=152, micro=38, light=25, light_ms=6, light_extra=90, deep=1, deep_ms=50, deep_extra=1000
    ),
    "3gpp-cat2": PowerModel(
        full=17.6, micro=3, light=2.1, light_ms=640, light_extra=1088, deep=1, deep_ms=1e4, deep_extra=17_000
    ),
}
"""TR 38.864, clause 5.1, reference set 3, in relative units. The figures are from three transcriptions."""
