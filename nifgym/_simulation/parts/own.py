"""Effects that a user passes in."""

import abc
import copy

import numpy as np
from numpy.typing import ArrayLike

from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State
from nifgym._support.arrays import checked_array
from nifgym._support.errors import InputError
from nifgym.model.network import Network

_PURPOSE = 9


class Effect(abc.ABC):
    """A change of your own to a network's links, such as rain or an outage, for the keyword `effects`.

    Each episode of each network gets its own copy, so an effect may keep its state in attributes. Take all
    randomness from `rng`, so that seeds work.

    Example:
        >>> class Drizzle(Effect):
        ...     def link_loss_db(self, network, period, rng):
        ...         return rng.uniform(0, 2)
    """

    def start(self, network: Network, settings: Settings, rng: np.random.Generator) -> None:  # noqa: B027
        """Begin an episode. Override this to draw whatever lasts through it."""

    @abc.abstractmethod
    def link_loss_db(self, network: Network, period: int, rng: np.random.Generator) -> ArrayLike:
        """The loss of each link from a user to a station in `period`, counted from 0.

        Return anything that broadcasts to (M, K). It applies to all the station's beams, and infinity cuts
        the link. `network` has the positions of that period, and the gains before any effect, but no graph.
        """


class OwnEffects(Runner):
    scales_links, thread_safe = True, False

    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        for effect in settings.effects:
            if not isinstance(effect, Effect):
                raise InputError(f"effects holds {effect!r}, which is not an instance of a nifgym.Effect.")
        self._source = source
        self._running: dict[int, list[tuple[Effect, np.random.Generator]]] = {}

    def start(self, state: State, rows: np.ndarray) -> None:
        for row in rows.tolist():
            self._running[row] = [
                (
                    copy.deepcopy(effect),
                    np.random.default_rng([int(state.episode_keys[row]), _PURPOSE, index]),
                )
                for index, effect in enumerate(self._settings.effects)
            ]
            for effect, rng in self._running[row]:
                effect.start(self._network(state, row), self._settings, rng)
        self.advance(state, rows)

    def advance(self, state: State, rows: np.ndarray) -> None:
        factors = state.link_factors[self.layer]
        for row in rows.tolist():
            loss_db = np.zeros(factors.shape[1:])
            for effect, rng in self._running[row]:
                given = effect.link_loss_db(self._network(state, row), int(state.elapsed[row]), rng)
                loss_db += _checked_loss_db(effect, given, loss_db.shape)
            factors[row] = 10 ** (-loss_db / 10)

    def _network(self, state: State, row: int) -> Network:
        return state.drawn_network(row, state.clear_channels, self._settings, self._source)


def _checked_loss_db(effect: Effect, given: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    what = f"The result of {type(effect).__name__}.link_loss_db"
    try:
        spread = np.broadcast_to(given, shape)
    except ValueError:
        raise InputError(f"{what} does not broadcast to {shape}, users by stations.") from None
    return checked_array(what, spread, shape, -60, np.inf)
