"""How far a network comes to rest."""

from nifgym import Settings
from nifgym.toolkit import Unrest

STEADY_PERIODS = 10  # Where nothing moves, later periods repeat the tenth and teach nothing new.
_STATIC_UNTIL_DRIFT_DB = 0.2  # About twice that at which static and dynamic weights cost the same.


def restlessness(unrest: Unrest, settings: Settings) -> float:
    """From 0, where a schedule can come to rest, to 1, where only the dynamic weights should play."""
    return min(max(unrest.drift_db / _STATIC_UNTIL_DRIFT_DB, unrest.misreporting, settings.queued), 1.0)


def comes_to_rest(settings: Settings) -> bool:
    """Whether later periods repeat earlier ones, as far as can be measured."""
    return restlessness(Unrest.of(settings), settings) == 0
