"""Counting the looks at what no observation shows, so that the suite can mark a policy that takes them.

The count is the whole process's, since a policy could as well read a twin of its environment.
"""

_count = 0


def note_peek() -> None:
    global _count
    _count += 1


def peeks() -> int:
    """How many there have been."""
    return _count
