"""Adapters that make the environment easy to learn for any library."""

from nifgym.wrappers._per_cell import PerCell
from nifgym.wrappers._per_user import PerUser
from nifgym.wrappers._slot_by_slot import SlotBySlot
from nifgym.wrappers._user_by_user import UserByUser

__all__ = ["PerCell", "PerUser", "SlotBySlot", "UserByUser"]
