"""Each cell's users side by side, in any library that follows the Array API."""

from typing import Any, NamedTuple

from array_api_compat import array_namespace, device, is_lazy_array


class Seating(NamedTuple):
    """K cells of U seats, which is enough for the fullest."""

    cell: Any  # (..., M)
    seat: Any  # (..., M): each user's, in its cell
    user: Any  # (..., K, U): who sits there, or any user if nobody does
    is_taken: Any  # (..., K, U)

    @classmethod
    def of(cls, cell: Any, cells: int, fullest: int | None) -> "Seating":
        """Without `fullest`, it is counted. Under `jax.jit` it cannot be, and a cell has M seats."""
        xp, users = array_namespace(cell), cell.shape[-1]
        is_member = cell[..., None, :] == xp.arange(cells, device=device(cell))[:, None]
        sizes = xp.sum(xp.astype(is_member, cell.dtype), axis=-1)
        fullest = fullest or (users if is_lazy_array(cell) else int(xp.max(sizes)))
        order, first = xp.argsort(cell, axis=-1, stable=True), xp.cumulative_sum(sizes, axis=-1) - sizes
        seats = xp.arange(fullest, device=device(cell))
        places = xp.reshape((first[..., None] + seats) % users, (*cell.shape[:-1], -1))
        return cls(
            cell,
            xp.argsort(order, axis=-1) - xp.take_along_axis(first, cell, axis=-1),
            xp.reshape(xp.take_along_axis(order, places, axis=-1), (*sizes.shape, fullest)),
            seats < sizes[..., None],
        )

    def seated(self, values: Any) -> Any:
        """`values` (..., M, C) as (..., K, U, C), with 0 on the empty seats."""
        xp, user = array_namespace(values), self.user
        rows = _rows(values, xp.reshape(user, (*user.shape[:-2], -1)))
        table = xp.reshape(rows, (*rows.shape[:-2], *user.shape[-2:], values.shape[-1]))
        return table * xp.astype(self.is_taken[..., None], values.dtype)

    def of_own_cell(self, values: Any) -> Any:
        """`values` (..., K, C) as (..., M, C)."""
        return _rows(values, self.cell)

    def of_own_seat(self, values: Any) -> Any:
        """`values` (..., K, U, C) as (..., M, C)."""
        rows = array_namespace(values).reshape(values, (*values.shape[:-3], -1, values.shape[-1]))
        return _rows(rows, self.cell * self.user.shape[-1] + self.seat)


def _rows(values: Any, index: Any) -> Any:
    """The rows `index` (..., I) of `values` (..., R, C). Both have the same leading axes, or `index` none."""
    xp = array_namespace(values)
    if index.ndim == 1:
        return xp.take(values, index, axis=values.ndim - 2)
    # One flat `take` copies whole rows, and is several times as fast as `take_along_axis`.
    by_network, (count, columns) = xp.reshape(index, (-1, index.shape[-1])), values.shape[-2:]
    flat = by_network + count * xp.arange(by_network.shape[0], device=device(index))[:, None]
    rows = xp.take(xp.reshape(values, (-1, columns)), xp.reshape(flat, (-1,)), axis=0)
    return xp.reshape(rows, (*index.shape, columns))
