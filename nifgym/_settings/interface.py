"""What an agent sees, does and is paid."""

from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import Field

from nifgym._settings.sizes import Sizes
from nifgym._support.keyword_types import (
    Flag,
    Number,
    Role,
)

ActionKind = Literal["full", "compact", "power", "adjust"]
ObservationKind = Literal["dict", "flat", "users", "graph"]


class Interface(Sizes):
    observation: ObservationKind = "dict"
    cross_gains: Flag = False
    action: ActionKind = "full"
    margin_db: Number = Field(0.0, ge=-40, le=40)
    shortfall_weight: Annotated[Number, Role.COST] = Field(10.0, ge=0, le=1e12)
    reward: Annotated[Callable[..., float] | None, Role.CODE, Role.COST] = None
    detailed_info: Flag = False

    @property
    def _shows_drops(self) -> bool:
        return self.detailed_info and self.action == "power"

    @property
    def action_size(self) -> int:
        """The number of entries in an action."""
        return action_sizes(self)[self.action]


def action_sizes(settings: Sizes) -> dict[ActionKind, int]:
    users, slots = settings.users, settings.slots
    return {"full": users * (slots + 2), "compact": 2 * users, "power": users * slots, "adjust": 2 * users}
