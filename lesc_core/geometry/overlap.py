"""Share amounts on one grid among another's cells, in proportion to the area that they overlap."""

import numpy as np
import scipy

from .locating import CellLayout
from .polygons import expanded

Window = tuple[slice, slice]

# A side this long bends by about 10 m from one projection to another.
_STRAIGHT_KM = 25
_CORNERS_AT_ONCE = 2**17
_NEGLIGIBLE = 1e-9


def shared_out(
    amounts: np.ndarray, source: CellLayout, window: Window, target: CellLayout
) -> np.ndarray:
    """What each cell of `target` gets of the `amounts` in a window of `source`.

    An amount is spread evenly over its cell. What falls beyond `target` is dropped.
    """
    if source.has_axes_of(target):
        return _along_axes(amounts, source, window, target)
    totals = np.zeros(target.shape)
    rows, columns = borders_of(window)
    across = np.sqrt(source.areas(rows[[0, -1]], columns[[0, -1]]).item() / amounts.size)
    middle = rows.size // 2 - 1, columns.size // 2 - 1
    across = max(across, np.sqrt(source.areas(rows[middle[0] :][:2], columns).max()))
    cuts = max(int(np.ceil(across / _STRAIGHT_KM)), 1)
    step = max(_CORNERS_AT_ONCE // (cuts**2 * columns.size), 1)
    for top in range(0, len(amounts), step):
        strip = amounts[top : top + step]
        if (used := np.flatnonzero(strip.any(axis=0))).size:
            left, right = used[0], used[-1] + 1
            lines = rows[top : top + step + 1], columns[left : right + 1]
            _add_cells(
                totals, *_subdivided(strip[:, left:right], source, *lines, cuts), source, target
            )
    return totals


def borders_of(window: Window) -> tuple[np.ndarray, np.ndarray]:
    """The fractional rows and columns that bound a window's cells."""
    rows, columns = (np.arange(own.start, own.stop + 1.0) for own in window)
    return rows, columns


def _along_axes(
    amounts: np.ndarray, source: CellLayout, window: Window, target: CellLayout
) -> np.ndarray:
    x, y = (
        own[at.start : at.stop + 1] for own, at in zip(source.borders, window[::-1], strict=True)
    )
    to_x, to_y = target.borders
    turns = range(1)
    if source.is_angular:
        y, to_y = np.sin(np.radians(y)), np.sin(np.radians(to_y))
        turns = range(int((to_x.min() - x.max()) // 360), int((to_x.max() - x.min()) // 360) + 1)
    if target.wraps:  # Rounding must leave neither a gap nor an overlap at the seam.
        to_x = np.append(to_x[:-1], to_x[0] + np.copysign(360, to_x[-1] - to_x[0]))
    columns = sum(_interval_shares(x + 360 * turn, to_x) for turn in turns)
    return _interval_shares(y, to_y) @ amounts @ columns.T  # type: ignore[union-attr]


def _interval_shares(source: np.ndarray, target: np.ndarray) -> scipy.sparse.csr_array:
    """The share of each interval between the borders `source` in each of `target`: (to, from)."""
    orders = [1 if own[-1] > own[0] else -1 for own in (target, source)]
    target, source = target[:: orders[0]], source[:: orders[1]]
    # Borders that differ only by the rounding of stored coordinates are one.
    nearest = target[np.rint(np.interp(source, target, np.arange(target.size))).astype(int)]
    widths = np.diff(source)
    slack = 2e-3 * np.minimum(np.r_[widths, np.inf], np.r_[np.inf, widths])
    slack = np.minimum(slack, 2e-3 * np.median(np.diff(target)))
    source = np.where(np.abs(source - nearest) < slack, nearest, source)

    cuts = np.union1d(source, target)
    cuts = cuts[(cuts >= max(source[0], target[0])) & (cuts <= min(source[-1], target[-1]))]
    into, out_of = (np.searchsorted(own, cuts[:-1], "right") - 1 for own in (target, source))
    shares = np.diff(cuts) / np.diff(source)[out_of]
    shape = target.size - 1, source.size - 1
    return scipy.sparse.csr_array((shares, (into, out_of)), shape)[:: orders[0], :: orders[1]]


def _subdivided(
    amounts: np.ndarray, source: CellLayout, rows: np.ndarray, columns: np.ndarray, cuts: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The amounts and borders once each cell is cut into `cuts` × `cuts` pieces."""
    if cuts == 1:
        return amounts, rows, columns
    rows, columns = (np.linspace(v[0], v[-1], (v.size - 1) * cuts + 1) for v in (rows, columns))
    areas = source.areas(rows, columns).reshape(len(amounts), cuts, -1, cuts) + 1e-300
    pieces = amounts[:, None, :, None] * (areas / areas.sum(axis=(1, 3), keepdims=True))
    return pieces.reshape(rows.size - 1, -1), rows, columns


def _add_cells(
    totals: np.ndarray,
    amounts: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    source: CellLayout,
    target: CellLayout,
) -> None:
    """In the target's rows and columns, each source cell is a quadrilateral over unit squares."""
    i, j = np.nonzero(amounts)
    amounts, flat = amounts[i, j], totals.reshape(-1)
    corners = (
        (i + np.array([[0], [0], [1], [1]])) * columns.size + j + np.array([[0], [1], [1], [0]])
    )
    with np.errstate(invalid="ignore"):
        lattice = target.indices(*source.places(rows[:, None], columns))
        y, x = (own.ravel()[corners] for own in lattice)
        if target.wraps:
            x -= target.x.size * np.rint((x - x[0]) / target.x.size)
        top, left, bottom, right = np.floor([y.min(0), x.min(0), y.max(0), x.max(0)])
        is_whole = (top == bottom) & (left == right) & np.isfinite(top + left)
        is_torn = ~is_whole
        is_torn[is_torn] = ~_is_convex(*target.evened(y[:, is_torn], x[:, is_torn]))

        # A cell that a seam or a pole of the target tears apart goes where its centre is.
        large = np.flatnonzero(is_torn | (right - left > 2) | (bottom - top > 2))
        centres = source.places(
            (rows[:-1] + rows[1:])[i[large]] / 2, (columns[:-1] + columns[1:])[j[large]] / 2
        )
        off = np.subtract(target.indices(*centres), (y[:, large].mean(0), x[:, large].mean(0)))
        if target.wraps:
            off[1] -= target.x.size * np.rint(off[1] / target.x.size)
        is_torn[large] |= ~(
            np.abs(off).max(0) < 0.25 * np.maximum(right - left, bottom - top)[large]
        )
    cells = target.cells(*(own[is_torn[large]] for own in centres))
    np.add.at(flat, cells[cells >= 0], amounts[is_torn][cells >= 0])

    top, bottom = top.clip(0), bottom.clip(max=target.y.size - 1)
    if not target.wraps:
        left, right = left.clip(0), right.clip(max=target.x.size - 1)
    kept = np.flatnonzero(~is_torn & (top <= bottom) & (left <= right))
    top, left, bottom, right = (side[kept].astype(int) for side in (top, left, bottom, right))
    width = right - left + 1
    for item, offset in expanded((bottom - top + 1) * width):
        row, column = np.divmod(offset, width[item]) + np.stack([top[item], left[item]])
        own, shares = kept[item], np.ones(item.size)
        cut = ~is_whole[own]
        start, stop = (np.array(target.evened(row[cut] + k, column[cut] + k)) for k in (0, 1))
        at = np.array(target.evened(y[:, own[cut]], x[:, own[cut]]))
        shares[cut] = _share_in_unit_square(*(at - start[:, None]) / (stop - start)[:, None])
        shares[shares < _NEGLIGIBLE] = 0
        np.add.at(flat, row * target.x.size + column % target.x.size, shares * amounts[own])


def _is_convex(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """For quadrilaterals (corner, item); two corners may be one, as at a pole."""
    run, rise = np.roll(x, -1, 0) - x, np.roll(y, -1, 0) - y
    turns = run * np.roll(rise, -1, 0) - rise * np.roll(run, -1, 0)
    total = turns.sum(axis=0)
    return (turns * total > -1e-3 * total**2).all(axis=0)


def _share_in_unit_square(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Of polygons (corner, item): the area under each side, within the square, summed with sign."""
    x1, y1 = np.roll(x, -1, 0), np.roll(y, -1, 0)
    start, stop = x.clip(0, 1), x1.clip(0, 1)
    slope = np.divide(y1 - y, x1 - x, out=np.zeros_like(x), where=start != stop)
    low, high = y + slope * (start - x), y + slope * (stop - x)
    # The mean of the side's height, cut to between 0 and 1.
    a, b = low.clip(0, 1), high.clip(0, 1)
    integral = (b - a) * (a + b) / 2 + (high.clip(1) - low.clip(1))
    height = np.divide(integral, high - low, out=a, where=high != low)
    whole = ((x1 - x) * (y + y1 - 2 * y[0])).sum(axis=0) / 2
    return ((stop - start) * height).sum(axis=0) / whole
