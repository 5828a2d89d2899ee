"""The documented way to add a coefficient, and the examples in the docstrings."""

import doctest
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lesc_core as lesc
from lesc_core.coefficients import base
from tests.core import reference
from tests.core.fields import on_plane, smooth_noise

FIELD = on_plane(smooth_noise(0, (100, 5, 6)))


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(base, "_registry", lesc.registered_coefficients())


def register(measure, summary="quantile", name="own"):
    own = lesc.EventCoefficient(
        name=name, title="Own", meaning="", measure=measure, summary=summary
    )
    return lesc.register_coefficient(own).name


def test_the_worked_example_in_the_docs():
    page = (Path(__file__).parents[3] / "docs/how-to/add-a-coefficient.md").read_text("utf-8")
    example = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], example)
    maps = example["maps"]
    exceeds, _, _ = reference.excursion_sets(example["field"].values, 0.99)
    space = reference.plane(np.arange(16.0), np.arange(16.0))
    areas = [len(reference.component(space, now, 136)) for now in exceeds[exceeds[:, 136]]]
    assert maps.theta_empirical[-1, 8, 8] == pytest.approx(
        np.sqrt(reference.quantile(areas, 0.5) / np.pi)
    )
    assert ((maps.beta_lower <= maps.beta) & (maps.beta <= maps.beta_upper)).all()
    assert lesc.registered_coefficients()["patch_radius"].extension


def test_a_mean_of_one_number_per_step():
    name = register(lambda event: np.sqrt(event.exceeds.sum()), "mean")
    exceeds, _, _ = reference.excursion_sets(FIELD.values, 0.8)
    expected = np.sqrt(exceeds.sum(axis=1)) @ exceeds / exceeds.sum(axis=0)
    found = lesc.estimate_map(FIELD, name, fit_levels=[0.8]).theta_empirical
    assert_allclose(found.values.ravel(), expected)


@pytest.mark.parametrize(
    ("measure", "summary", "cause"),
    [
        (lambda event: -1.0, "quantile", "negative or NaN"),
        (lambda event: np.ones(2), "mean", "array of shape"),
        (lambda event: 1.0, "ratio", "a pair"),
    ],
)
def test_a_faulty_measure_is_named(measure, summary, cause):
    with pytest.raises(lesc.OptionError, match=cause):
        lesc.estimate_map(FIELD, register(measure, summary))


def test_names_cannot_clash_or_hold_markup():
    for name, cause in [("theta5", "exists"), ("<b>", "small letters")]:
        with pytest.raises(lesc.OptionError, match=cause):
            register(np.sum, name=name)


@pytest.mark.parametrize("module", ["estimate", "study", "comparison.comparing"])
def test_docstring_examples(module):
    failed, attempted = doctest.testmod(import_module(f"lesc_core.{module}"))
    assert attempted and not failed
