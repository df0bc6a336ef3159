"""Compiled twins of two functions of `nifgym.model`, for code that calls them often. Ours uses these too."""

from nifgym._simulation.user_features import user_features
from nifgym._simulation.what_if import transmit

__all__ = ["transmit", "user_features"]
