"""Whether a table's numbers have decimal points or decimal commas."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from nifgym._support.errors import InputError

TYPED_SIGNS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", " ": "", "\u00a0": "", "\u202f": "", "'": "", "\u00b0": ""}
)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class _Sighting(NamedTuple):
    line: int
    what: str  # The start of a message about it.


class DecimalMarks:
    """Gathers what the cells show, over all pieces of a file. Columns that are read together must agree.

    A value such as `1,234` is read as a decimal meanwhile, since it is refused in the end unless it is one.
    """

    def __init__(self, delimiter: str) -> None:
        self._delimiter = delimiter
        self._proofs: dict[tuple[str, ...], dict[str, _Sighting]] = defaultdict(dict)
        self._doubts: dict[tuple[str, ...], dict[str, _Sighting]] = defaultdict(dict)

    def mark_of(
        self, cells: Mapping[str, Sequence[str]], lines: Sequence[int], at: Callable, is_plain: bool
    ) -> str:
        """The mark to read these columns with. `is_plain` says that no mark can separate thousands."""
        proof, doubt = self._proofs[tuple(cells)], self._doubts[tuple(cells)]
        for column, mark in itertools.product(cells, ".,"):
            if mark in proof or mark not in "".join(cells[column]):
                continue
            is_sure = is_plain or (mark == "." and self._delimiter == ",")
            for index, cell in enumerate(cells[column]):
                text = cell.strip().translate(TYPED_SIGNS)
                if text.count(mark) == 1 and text.rfind(mark) > text.rfind(",."[mark == ","]):
                    seen = proof if is_sure or not _MAYBE_THOUSANDS.fullmatch(text) else doubt
                    if mark not in seen:
                        seen[mark] = _Sighting(lines[index], f"{at([index])}: {column} is {cell.strip()!r}")
                    if seen is proof:
                        break
        if len(proof) == 2:
            first, second = sorted(proof.values())
            raise InputError(f"{second.what}, but row {first.line} has the other decimal mark.")
        if (proof.keys() and doubt.keys() - proof.keys()) or len(doubt) == 2:
            self.settle()
        return "," if "," in (proof or doubt) else "."

    def settle(self) -> None:
        """Call this after the last piece. Where columns prove no mark themselves, the others may."""
        anywhere = {mark for proof in self._proofs.values() for mark in proof}
        for columns, doubt in self._doubts.items():
            proven = set(self._proofs[columns]) or anywhere
            for mark, seen in doubt.items():
                is_usual = mark == "." and self._delimiter != ";" and not self._proofs[columns]
                if proven != {mark} and not is_usual:
                    raise InputError(
                        f"{seen.what}, where {mark!r} may mark decimals or thousands; write it plainly."
                    )
