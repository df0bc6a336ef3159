"""How large a network and an episode are."""

import reprlib
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import Field

from nifgym._settings.base import Keywords
from nifgym._support.errors import InputError, check_count
from nifgym._support.keyword_types import (
    MAX_USERS,
    Counts,
    CountsFromZero,
    Role,
    Sectoring,
    Whole,
)

Sized = TypeVar("Sized", bound="Sizes")

MAX_SLOTS = 1024
SIZE_CURE = (
    "Of a long list, keep the sites nearest a point with cells=7 and centre=, "
    "and draw some of its users with users_per_cell=8."
)


class Sizes(Keywords):
    cells: Annotated[Whole, Role.SIZE] = Field(7, ge=1, le=MAX_USERS)
    """K. If left out, it follows a list of sizes or a file, or else it is the cells of 7 sites."""
    users_per_cell: Annotated[CountsFromZero, Role.SIZE] = (8,)
    """A number, or one for each cell."""
    rf_chains: Annotated[Counts, Role.SIZE] = (4,)
    """How many users a cell can serve at once: a number, or one for each cell."""
    sectors: Annotated[Sectoring, Role.PLACEMENT] = 1
    """Cells at each site: 1, 3, or `"file"` for [those of a sheet](scenarios.md#sector-sheets). `cells` still
    counts cells."""
    association: Annotated[Literal["fixed", "strongest"], Role.PLACEMENT] = "fixed"
    """With `"fixed"`, each cell has its number of users. With `"strongest"`, they stand anywhere, and
    [attach to the cell](urban.md#who-is-in-which-cell) that they hear best."""
    slots: Whole = Field(16, ge=1, le=MAX_SLOTS)
    """N, the slots in a period."""
    periods: Whole = Field(20, ge=1)
    """The steps in an episode."""
    network_seed: Whole | None = Field(None, ge=0)
    """Every episode starts on the network of `reset(seed=network_seed)`. What changes after that, and an
    effect of your own from the start, follow the episode's seed."""

    def _spread_over_cells(self) -> None:
        values = self.__dict__  # The model is frozen to everyone else.
        if "cells" not in self.model_fields_set:
            lengths = [len(counts) for counts in (self.users_per_cell, self.rf_chains) if len(counts) > 1]
            values["cells"] = lengths[0] if lengths else self.cells * self._cells_a_site
        for name in ("users_per_cell", "rf_chains"):
            if len(values[name]) == 1:
                values[name] *= self.cells
            elif len(values[name]) != self.cells:
                raise InputError(f"{name} has {len(values[name])} entries for {self.cells} cells.")

    def _check_together(self) -> None:
        super()._check_together()
        if self.users > MAX_USERS:
            raise InputError(
                f"cells and users_per_cell make {self.users:,} users; the limit is {MAX_USERS:,}. {SIZE_CURE}"
            )
        if self.cells % self._cells_a_site:
            raise InputError(
                f"cells={self.cells} is not a multiple of sectors={self.sectors}. It counts cells, not sites."
            )
        sizes = self.users_per_cell
        if not (max(sizes) if self.association == "strongest" else min(sizes)):
            raise InputError(f"users_per_cell={reprlib.repr(sizes)} is not possible: a cell needs a user.")
        if self.association == "strongest" and max(sizes) - min(sizes) > 1:
            raise InputError(
                f"users_per_cell={reprlib.repr(sizes)} cannot hold under association='strongest', where only "
                "the total counts. Give one number, or numbers that differ by at most 1."
            )

    def _time_limited(self: Sized, max_episode_steps: int | None) -> Sized:
        """These settings as they play behind Gymnasium's `TimeLimit`."""
        if max_episode_steps in (None, -1):
            return self
        periods = min(self.periods, check_count("max_episode_steps", max_episode_steps, 1))
        return self.model_copy(update={"periods": periods, "_unlimited_periods": self._planned_periods})

    @property
    def _planned_periods(self) -> int:
        """`periods` before any time limit, which is what the effects plan for."""
        return vars(self).get("_unlimited_periods", self.periods)

    def _given(self) -> dict[str, Any]:
        """The keywords that make these settings again, without any time limit."""
        given = {name: getattr(self, name) for name in self.model_fields_set if not name.startswith("_")}
        return given | {"periods": self._planned_periods}

    @property
    def _cells_a_site(self) -> int:
        """`cells` is a multiple of this. The sites of a file may have any number."""
        return 1 if self.sectors == "file" else self.sectors

    @property
    def users(self) -> int:
        """M, the number of users in all cells."""
        return sum(self.users_per_cell)

    @property
    def cells_vary(self) -> bool:
        """Whether the networks differ in who is in which cell. The observation then has `cell`."""
        return self.association == "strongest"

    @property
    def user_cell(self) -> np.ndarray:
        """Each user's cell, shape (M,), if that is the same in every network."""
        if self.cells_vary:
            raise InputError(
                "settings.user_cell does not exist under association='strongest' or handover, where each "
                "network has its own. Read observation['cell'] or network.cell, or call "
                "nifgym.cells_of(observation, settings), which always works."
            )
        return np.repeat(np.arange(self.cells), self.users_per_cell)
