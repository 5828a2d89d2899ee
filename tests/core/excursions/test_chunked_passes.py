"""A chunked field is read, and its sets are unpacked, a fixed number of times."""

import errno
import io

import dask.array
import numpy as np
import pytest
import xarray as xr

import lesc_core as lesc
from lesc_core.excursions.cube import Cube
from lesc_core.excursions.quantiles import Quantiles
from lesc_core.excursions.sets import Block
from lesc_core.execution.progress import silent
from lesc_core.execution.shuffle import Shuffle
from lesc_core.execution.spool import Spool, on_disk


@pytest.fixture(autouse=True)
def small_budgets(monkeypatch):
    monkeypatch.setattr("lesc_core.excursions.cube.LAZY_TILE_BYTES", 1)
    monkeypatch.setattr("lesc_core.excursions.quantiles.BAND_VALUES", 50_000)
    monkeypatch.setattr("lesc_core.execution.spool.IN_MEMORY_BYTES", 1000)
    monkeypatch.setattr("lesc_core.excursions.sets.FRAME", 37)
    monkeypatch.setattr("lesc_core.coefficients.tiles.BAND_VALUES", 50_000)


@pytest.mark.parametrize(("seed", "sign", "margin"), [(0, 1, 0.11), (1, -1, 0.11), (2, 1, 0.0)])
def test_quantiles_beyond_a_floor_are_exact(seed, sign, margin, monkeypatch):
    monkeypatch.setattr("lesc_core.excursions.quantiles.MARGIN", margin)  # 0 misses many cells.
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(900, 20, 16)).astype(np.float32)
    values[:, :4] = values[:, :4].round()
    values[:, 4:8] = values[:, 4:8].clip(1.4)
    values[:, 8:12] += 3 * np.sin(np.arange(900) / 58)[:, None, None]
    values[rng.random(values.shape) < 0.1] = np.nan
    cells, levels = rng.random((20, 16)) < 0.9, np.array([0.85, 0.9, 0.99])
    parts = [np.arange(100, 400), np.arange(400, 880)]
    cube = Cube(dask.array.from_array(values, (70, -1, -1)))
    found = Quantiles(cells, parts, levels, sign).of(cube, silent)
    for own, steps in zip(found, [*parts, np.concatenate(parts)], strict=True):
        expected = np.nanquantile(sign * values[steps], levels, axis=0, method="inverted_cdf")
        np.testing.assert_array_equal(own, np.where(cells, expected, np.nan))


@pytest.mark.parametrize("name", ["theta5", "theta2", "footprint", "theta4"])
def test_more_cells_take_no_more_passes(name, monkeypatch):
    monkeypatch.setattr("lesc_core.inference.fitting.BAND_BYTES", 200_000)
    calls, depth = [], Block._unpacked

    def unpack(block, *arguments):
        calls.append("unpack")
        return depth(block, *arguments)

    def passes(n_rows):
        values = dask.array.from_array(lesc.simulate_matern(300, (n_rows, 16)).values, -1)
        read = values.map_blocks(lambda chunk: calls.append("read") or chunk, meta=values._meta)
        calls.clear()
        lesc.estimate_map(xr.DataArray(read, dims=("time", "y", "x")), name, n_boot=10)
        return calls.count("read"), calls.count("unpack")

    monkeypatch.setattr(Block, "_unpacked", unpack)
    assert passes(20) == passes(60) > (0, 0)


@pytest.mark.parametrize("name", ["theta3", "theta4"])
def test_tiles_stand_in_for_the_sets_in_every_band(name, monkeypatch):
    monkeypatch.setattr("lesc_core.inference.fitting.BAND_BYTES", 100_000)
    steps = [(slice(start, start + 100), slice(None), slice(None)) for start in (0, 100, 200)]
    monkeypatch.setattr("lesc_core.excursions.cube.Cube.time_blocks", lambda cube: steps)
    field = lesc.simulate_matern(300, (19, 21), correlation_range=4)
    field[::9, 3:6, 7:12] = field[:, 10:13, :4] = np.nan
    chunked = field.chunk(time=100)
    assert lesc.estimate_map(chunked, name, n_boot=10).equals(
        lesc.estimate_map(field, name, n_boot=10)
    )
    sent = lesc.coefficient_named(name).arranged(lesc.Study(chunked).sets(lesc.Method()), silent)
    assert (sent.blocks, sent.halved) == ([], None)


def test_a_full_temporary_folder_is_named(monkeypatch):
    class Full(io.BytesIO):
        def flush(self):
            raise OSError(errno.ENOSPC, "No space left on device")

    shuffle = Shuffle()
    monkeypatch.setattr(shuffle._spool, "_file", Full())
    monkeypatch.setattr("tempfile.TemporaryFile", Full)
    for write in (lambda: shuffle.add([b"piece"]), lambda: on_disk((3,), float)):
        with pytest.raises(lesc.LescError, match=r"No space left on device.*set TMPDIR"):
            write()


def test_any_part_of_a_compressed_block_is_read_alone():
    rng = np.random.default_rng(0)
    depth = rng.integers(-1, 5, (9, 14, 23), np.int8)
    block = Block.of(slice(0, 9), depth, compress=True).kept_in(Spool(b"others"))
    for start, stop in [(0, 9), (0, 1), (3, 5), (8, 20)]:
        np.testing.assert_array_equal(block.between(start, stop), depth[start:stop])
    needed = np.isin(np.arange(9), [0, 4, 5, 8])
    np.testing.assert_array_equal(block.depth(needed), depth * needed[:, None, None])
    for first, last in [(0, 0), (36, 37), (100, 180), (321, 321)]:
        found, start = block.around(first, last)
        assert start == first
        np.testing.assert_array_equal(found, depth.reshape(9, -1)[:, first : last + 1])


@pytest.mark.parametrize(("tail", "name"), [("upper", "footprint"), ("lower", "theta2")])
def test_a_site_at_a_rare_level_does_not_read_the_field_again(tail, name, monkeypatch):
    field, reads = lesc.simulate_matern(400, (20, 16), correlation_range=4), []
    field[:, :5] = field[:, :5].round()
    field[::7, 10:13] = field[:, 17:, :4] = np.nan
    values = dask.array.from_array(field.values, (100, -1, -1))
    read = values.map_blocks(lambda chunk: reads.append(1) or chunk, meta=values._meta)
    chunked, plain = lesc.Study(field.copy(data=read)), lesc.Study(field)
    method = lesc.Method(name, tail=tail, n_boot=10)
    chunked.sets(method)
    for level in (0.5, 0.9, 0.973, 0.9999):
        for cell in [(0, 0), (3, 9), (11, 2), (19, 15)]:
            reads.clear()
            found, expected = (s.site(method.replace(level=level), cell) for s in (chunked, plain))
            xr.testing.assert_identical(found, expected)
            assert not (reads and 0.5 < level < 0.9999)
