"""The antennas of the stations."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Field

from nifgym._settings.base import Keywords
from nifgym._support.keyword_types import (
    IdleIf,
    Number,
    Role,
    Whole,
)


class Antennas(Keywords):
    antennas: Annotated[
        Whole, IdleIf(lambda given: given.beam_pattern is not None, "beam_pattern replaces the DFT beams")
    ] = Field(16, ge=1, le=1024)
    side_lobe_db: Number = Field(-6.0, ge=-100, le=0)
    beam_pattern: Annotated[Callable[..., Any] | None, Role.CODE] = None

    @property
    def side_lobe_gain(self) -> float:
        """g_min, as a linear power ratio."""
        return 10 ** (self.side_lobe_db / 10)
