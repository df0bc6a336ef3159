"""Adapters that make the environment easy to learn for any library."""

from nifgym.wrappers._per_user import PerUser

__all__ = ["PerUser"]
