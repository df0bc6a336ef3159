"""What was read, merged, dropped and assumed on the way from a user's files to a network."""

import warnings
from collections.abc import Sequence

from nifgym._support.errors import InputWarning


class InputLog:
    def __init__(self) -> None:
        self.notes: list[str] = []
        self._warnings: list[str] = []

    def note(self, text: str) -> None:
        if text not in self.notes:  # Each piece of a long file may say it.
            self.notes.append(text)

    def warn(self, text: str) -> None:
        self.note(text)
        self._warnings.append(text)

    def is_warning(self, text: str) -> bool:
        return text in self._warnings

    def extend(self, other: "InputLog") -> None:
        self.notes += other.notes
        self._warnings += other._warnings

    def issue_warnings(self) -> None:
        """Call this once the input is known to run: an error needs no warnings beside it."""
        for text in dict.fromkeys(self._warnings):
            warnings.warn(text, InputWarning, stacklevel=2)


def listed(rows: Sequence[object], most: int = 5) -> str:
    """`2, 3, 7 and 40 more`. A file of hundreds gets one warning for each kind of fault."""
    more = f" and {len(rows) - most:,} more" * (len(rows) > most)
    return ", ".join(map(str, rows[:most])) + more
