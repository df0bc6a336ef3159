"""How a part of a step is declared. docs/architecture.md has a worked example."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, get_type_hints

import numpy as np

from nifgym._settings.action_layout import Owner
from nifgym._settings.scales import Scale


class Block(NamedTuple):
    """Entries of the action. In a part's own block, 0 must mean that nothing changes."""

    owner: Owner = "users"
    columns: str | None = None
    """The setting that gives the length of a row, if a row is more than one number."""


class Entry(NamedTuple):
    """One key of the observation."""

    source: str
    """The attribute of the simulator's `State` that holds it before `scale`."""
    scale: Scale
    columns: str | None = None
    owner: Owner = "users"
    is_feature: bool = False
    """True if it is also among each user's features. A cell's value goes to all its users."""


class InfoKey(NamedTuple):
    source: str
    """The attribute of the `State` that holds it: (B,), or with a column for each of `owner`."""
    owner: Owner | None = None
    running: bool = False
    """True if it covers the episode so far. The benchmark then takes its last value for every period."""
    column: int | None = None
    """Its place along the last axis, if `source` holds several keys."""


class Term(NamedTuple):
    """One term of the cost, which is its price times the mean of its amounts."""

    price: Callable[[Any], float]
    """A function of the settings."""
    source: str | None = None
    """The attribute of the `State` with an amount for each of `owner`. None if the fused kernel has it."""
    owner: Owner = "users"


class Axes:
    """Annotates an array of a part's state with the settings that give its axes after the batch's."""

    def __init__(self, *sizes: str, dtype: type = float) -> None:
        self.sizes, self.dtype = sizes, dtype


class Part(NamedTuple):
    """All that a part adds to an environment, beside the keywords that its file declares."""

    name: str
    is_on: Callable[[Any], Any]
    """A function of the settings."""
    runner: str | None = None
    """Its `Runner`, as `file:Class` in `_simulation/parts/`."""
    switch: str | None = None
    """What messages call it, if not by its name."""
    is_link: bool = False
    """True if it turns each slot's SINR into rates, in the place of `rate_model`."""
    state: type | None = None
    """A `NamedTuple` of arrays with `Axes`. It is the `State`'s attribute `name`. A reset zeroes it."""
    blocks: Mapping[str, Block] = {}
    entries: Mapping[str, Entry] = {}
    info: Mapping[str, InfoKey] = {}
    terms: Mapping[str, Term] = {}

    def zero_state(self, settings: Any, batch: int) -> Any:
        assert self.state is not None
        return self.state(*(np.zeros((batch, *shape), dtype) for shape, dtype in self._arrays(settings)))

    def state_bytes(self, settings: Any) -> int:
        """Of one network."""
        return sum(math.prod(shape) * np.dtype(dtype).itemsize for shape, dtype in self._arrays(settings))

    def _arrays(self, settings: Any) -> Iterator[tuple[list[int], type]]:
        for hint in get_type_hints(self.state, include_extras=True).values() if self.state else ():
            (axes,) = hint.__metadata__
            yield [getattr(settings, size) for size in axes.sizes], axes.dtype
