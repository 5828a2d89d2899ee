import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

import lesc_core as lesc
from lesc_core.events import catalogue_of
from tests.core.events.records import KINDS, plain_sets, record
from tests.core.fields import dated, on_plane


def plain_patches(exceeds, wraps):
    labels, count = ndimage.label(exceeds)
    for row in range(len(labels) if wraps else 0):
        if labels[row, 0] and labels[row, -1]:
            labels[labels == labels[row, -1]] = labels[row, 0]
    return [labels == label for label in range(1, count + 1) if (labels == label).any()]


def plain_events(exceeds, follows, grid, overlap):
    """Each event as an array (step, y, x)."""
    area, events, before = grid.cell_area, [], []
    for step, cells in enumerate(exceeds):
        patches = plain_patches(cells, grid.wraps)
        for patch in patches:
            event = np.zeros_like(exceeds)
            event[step] = patch
            for old in before if follows[step] else []:
                needed = overlap * min(area[old].sum(), area[patch].sum()) * (1 - 1e-9)
                if (old & patch).any() and area[old & patch].sum() >= needed:
                    for joined in [each for each in events if each[step - 1][old].any()]:
                        event |= joined
                        events = [each for each in events if each is not joined]
            events.append(event)
        before = patches
    return events


@pytest.mark.parametrize("seed, kind", list(enumerate(KINDS)))
def test_the_catalogue_equals_the_definition(seed, kind):
    whole, tail, overlap = record(seed, kind), ("upper", "lower")[seed % 2], (0.5, 0, 1)[seed % 3]
    study = lesc.Study(whole)
    grid, sign = study.grid, 1 if tail == "upper" else -1
    field, exceeds, known, follows = plain_sets(study.field, 0.9, tail)
    events = plain_events(exceeds, follows, grid, overlap)
    found = catalogue_of(study, lesc.Method(level=0.9, tail=tail), overlap)
    assert len(found.table) == len(events) > 50
    assert found.table.peak_area.is_monotonic_decreasing

    framed = np.pad(known, [(0, 0), (1, 1), (0, 0)])
    framed = np.pad(framed, [(0, 0), (0, 0), (1, 1)], "wrap" if grid.wraps else "constant")
    inner = framed[:, :-2, 1:-1] & framed[:, 2:, 1:-1] & framed[:, 1:-1, :-2] & framed[:, 1:-1, 2:]
    by_start = {}
    for event in events:
        first = np.flatnonzero(event.any(axis=(1, 2)))[0]
        by_start[first, event[first].tobytes()] = event
    for index, row in zip(found.table.index, found.table.itertuples(), strict=True):
        first = found.spans[index, 0]
        event = by_start.pop((first, found.on_step(index, first).tobytes()))
        areas = (event * grid.cell_area).sum(axis=(1, 2))
        last, peak = np.flatnonzero(areas)[-1], np.argmax(areas >= areas.max() * (1 - 1e-9))
        assert [row.start, row.peak_date, row.end] == list(field.time.values[[first, peak, last]])
        assert (row.steps, row.member) == (last - first + 1, field.member.values[first])
        assert row.peak_area == pytest.approx(areas.max())
        assert row.swept_area == pytest.approx(grid.cell_area[event.any(axis=0)].sum())
        assert row.extreme_value == sign * (sign * field.values[event]).max()
        assert row.cut_by_edge == (event & ~inner).any()
        assert row.cut_by_break == (not follows[first] or not [*follows, False][last + 1])
        assert row.cut_off == (row.cut_by_edge or row.cut_by_break)
        np.testing.assert_array_equal(found.swept(index), event.sum(axis=0))
        where, weights = grid.georeference, grid.cell_area * event[peak]
        if kind == "plane":
            assert row.x == pytest.approx((weights * where.x).sum() / weights.sum())
        elif kind != "globe":
            assert row.lat == pytest.approx((weights * where.lat).sum() / weights.sum(), abs=0.1)
            assert row.lon == pytest.approx((weights * where.lon).sum() / weights.sum(), abs=0.1)

    lazy = lesc.event_catalogue(whole.chunk(time=17), 0.9, overlap, tail=tail)
    pd.testing.assert_frame_equal(lazy, found.table, check_exact=True)


def two_patches():
    """A patch of four cells, then one that shares exactly half of it."""
    values = np.zeros((6, 5, 9))
    values[2, 2, 1:5], values[3, 2, 3:8] = 1, 2
    return dated(on_plane(values))


def test_exactly_the_overlap_joins_and_a_site_or_region_filters():
    field = two_patches()
    assert list(lesc.event_catalogue(field, thresholds=0.5).steps) == [2]
    options = {"thresholds": 0.5, "overlap": 0.51}
    assert list(lesc.event_catalogue(field, **options).peak_area) == [5, 4]
    assert list(lesc.event_catalogue(field, site=(1, 2), **options).index) == [1]
    assert list(lesc.event_catalogue(field, region=(6, 0, 8, 4), **options).index) == [0]
    assert lesc.event_catalogue(field, site=(0, 0), **options).empty


def test_the_cache_tells_dates_and_breaks_apart(tmp_path):
    field = two_patches()

    def cached(field):
        return lesc.event_catalogue(field, thresholds=0.5, cache=lesc.Cache(tmp_path))

    pd.testing.assert_frame_equal(cached(field), cached(field))
    assert len(list(tmp_path.iterdir())) == 1
    assert str(cached(dated(field, "1991-03-01")).start[0]).startswith("1991-03-03")
    later = field.time.values + np.timedelta64(9, "D") * (np.arange(6) > 2)
    assert list(cached(field.assign_coords(time=later)).cut_by_break) == [True, True]


def test_unusable_options_are_refused():
    with pytest.raises(lesc.OptionError, match="overlap must be from 0 to 1"):
        lesc.event_catalogue(two_patches(), 0.5, overlap=50)
    with pytest.raises(lesc.OptionError, match=r"level of at most 0\.8333"):
        lesc.event_catalogue(two_patches())
