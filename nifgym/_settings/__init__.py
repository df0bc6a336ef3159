"""Each keyword and each part, declared once in the file of its concern. `Settings` joins them."""

from nifgym._settings.interface import ActionKind, ObservationKind
from nifgym._settings.link_budget import FLOOR_REACHED_FROM, MAX_PLANNED_NATS, MIN_GAIN
from nifgym._settings.propagation import NEAREST_M
from nifgym._settings.settings import PARTS, Settings, action_sizes, keywords_with
from nifgym._settings.sizes import MAX_SLOTS, SIZE_CURE
from nifgym._settings.sources import SHIPPED_CHANNELS

__all__ = [
    "FLOOR_REACHED_FROM",
    "MAX_PLANNED_NATS",
    "MAX_SLOTS",
    "MIN_GAIN",
    "NEAREST_M",
    "PARTS",
    "SHIPPED_CHANNELS",
    "SIZE_CURE",
    "ActionKind",
    "ObservationKind",
    "Settings",
    "action_sizes",
    "keywords_with",
]
