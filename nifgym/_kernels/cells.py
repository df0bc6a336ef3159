"""Who is in which cell. A cell may be empty, and its users need not be neighbours in the arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nifgym._jit.kernel import inline_kernel, kernel, lean_kernel


class CellLayout(NamedTuple):
    """One network. Cell k has the users `members[first[k]:first[k + 1]]`, in rising order."""

    of_user: np.ndarray  # (M,)
    first: np.ndarray  # (K + 1,)
    members: np.ndarray  # (M,)
    rf_chains: np.ndarray  # (K,)

    @classmethod
    def of(cls, cell: np.ndarray, rf_chains: Sequence[int]) -> "CellLayout":
        """Each of `cell` (M,) must be an index into `rf_chains`."""
        first = np.cumsum([0, *np.bincount(cell, minlength=len(rf_chains))])
        arrays = cell, first, np.argsort(cell, kind="stable"), rf_chains
        return cls(*(np.array(values, np.int64) for values in arrays))

    @classmethod
    def from_sizes(cls, users_per_cell: Sequence[int], rf_chains: Sequence[int]) -> "CellLayout":
        return cls.of(np.repeat(np.arange(len(users_per_cell)), users_per_cell), rf_chains)


class CellLayouts(NamedTuple):
    """A `CellLayout` for each of B networks."""

    of_user: np.ndarray  # (B, M)
    first: np.ndarray  # (B, K + 1)
    members: np.ndarray  # (B, M)
    rf_chains: np.ndarray  # (K,)

    @classmethod
    def alike(cls, layout: CellLayout, rows: int) -> "CellLayouts":
        of_user, first, members = (values[None].repeat(rows, axis=0) for values in layout[:3])
        return cls(of_user, first, members, layout.rf_chains)

    @classmethod
    def of(cls, cell: np.ndarray, rf_chains: Sequence[int]) -> "CellLayouts":
        """Each of `cell` (B, M) must be an index into `rf_chains`."""
        of_user, first = (
            np.array(cell, np.int64, order="C"),
            np.empty((len(cell), len(rf_chains) + 1), np.int64),
        )
        layouts = cls(of_user, first, np.empty_like(of_user), np.array(rf_chains, np.int64))
        _list_all_members(layouts)
        return layouts

    def row(self, row: int | np.integer) -> CellLayout:
        return CellLayout(self.of_user[row], self.first[row], self.members[row], self.rf_chains)


@kernel
def layout_of(layouts: CellLayouts, row: int) -> CellLayout:
    """`CellLayouts.row`, for kernels."""
    return CellLayout(layouts.of_user[row], layouts.first[row], layouts.members[row], layouts.rf_chains)


@lean_kernel
def list_members(layouts: CellLayouts, row: int) -> None:
    """Derive the rest of one network's layout from `of_user`, by a counting sort."""
    of_user, first = layouts.of_user[row], layouts.first[row]
    first.fill(0)
    for cell in of_user:
        first[cell] += 1
    for cell in range(1, len(first)):
        first[cell] += first[cell - 1]
    for user in range(len(of_user) - 1, -1, -1):
        first[of_user[user]] -= 1
        layouts.members[row, first[of_user[user]]] = user


@kernel
def _list_all_members(layouts: CellLayouts) -> None:
    for row in range(len(layouts.of_user)):
        list_members(layouts, row)


@inline_kernel
def starts_site(site: np.ndarray, cell: int) -> bool:
    """Whether `cell` is the first of its site. What lies between a mast and a user is drawn only then."""
    return cell == 0 or site[cell] != site[cell - 1]
