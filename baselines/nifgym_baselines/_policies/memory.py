"""What a policy remembers of each network in its batch."""

import numpy as np

from nifgym import Observation


class Memory:
    """An array with a row for each network, which returns to `start` when that network's episode does.

    An episode's first observation shows no schedule. So a policy needs no `state` passed back to it, but it
    must be shown each observation once, in order, and with each network always in the same row.
    """

    def __init__(self, start: np.ndarray) -> None:
        self._start, self._values = start, np.zeros((0, *start.shape))

    def forget(self) -> None:
        self._values = self._values[:0]

    def recall(self, observations: Observation) -> np.ndarray:
        """The array itself, to be changed in place."""
        is_first = np.logical_not(observations["schedule"].any(axis=(1, 2)))
        if len(self._values) != len(is_first):
            self._values, is_first = np.empty((len(is_first), *self._start.shape)), np.ones_like(is_first)
        self._values[is_first] = self._start
        return self._values
