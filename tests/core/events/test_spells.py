import numpy as np
import pytest
import xarray as xr
from scipy import signal, special

import lesc_core as lesc
from tests.core.events.records import KINDS, plain_sets, record
from tests.core.fields import on_plane


@pytest.mark.parametrize("seed, kind", list(enumerate(KINDS)))
def test_the_mean_spell_equals_the_definition(seed, kind):
    field, tail = record(seed, kind), ("upper", "lower")[seed % 2]
    _, exceeds, known, follows = plain_sets(field, 0.8, tail)
    pairs = exceeds[:-1] & known[1:] & follows[1:, None, None]
    with np.errstate(invalid="ignore"):
        expected = pairs.sum(axis=0) / (pairs & ~exceeds[1:]).sum(axis=0)
    found = lesc.mean_spell(field, 0.8, tail=tail, n_boot=20)
    np.testing.assert_allclose(found.spell, expected)
    assert not ((found.spell_lower > found.spell) | (found.spell_upper < found.spell)).any()
    xr.testing.assert_equal(lesc.mean_spell(field.chunk(time=9), 0.8, tail=tail, n_boot=20), found)


def test_gaussian_spells_match_the_formula_and_their_intervals_hold_it():
    noise = np.random.default_rng(0).standard_normal((3050, 20, 20))
    field = on_plane(signal.lfilter([1], [1, -0.7], noise, axis=0)[50:])
    expected = 0.1 / (2 * special.owens_t(special.ndtri(0.9), np.sqrt(0.3 / 1.7)))
    assert expected == pytest.approx(1.879, abs=5e-4)
    found = lesc.mean_spell(field, 0.9)
    assert float(found.spell.mean()) == pytest.approx(expected, rel=0.01)
    assert ((found.spell_lower < expected) & (expected < found.spell_upper)).mean() > 0.93
    assert (found.spell_upper - found.spell_lower).mean() < 6 * found.spell.std()
    assert lesc.mean_spell(field[:300], 0.9, n_boot=0).spell_lower.isnull().all()
