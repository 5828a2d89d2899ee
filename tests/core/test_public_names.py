"""Public names explain themselves, and old module names are the modules that they became."""

import dataclasses
import inspect
import pickle
import re
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest

import lesc_core as lesc
from lesc_core._moved import MOVED
from tools import keywords

PUBLIC = {
    name: value
    for module in (lesc, lesc.reading, lesc.smoothing, lesc.events, lesc.simulation, lesc.fetching)
    for name in module.__all__
    if inspect.isfunction(value := getattr(module, name))
}


@pytest.mark.parametrize(
    ("function", "group"),
    [
        (lesc.estimate_map, lesc.Method),
        (lesc.estimate_site, lesc.Method),
        (lesc.compare, lesc.Method),
        (lesc.smooth_map, lesc.Method),
        (lesc.smooth_map, lesc.Smoothing),
        (lesc.open_field, lesc.Selection),
        (lesc.prepare, lesc.Selection),
        (lesc.fetch, lesc.fetching.Request),
    ],
)
def test_every_option_is_in_the_signature_with_its_default(function, group):
    parameters = inspect.signature(function).parameters
    for field in dataclasses.fields(group):
        assert field.name == "coefficient" or parameters[field.name].default == field.default
        assert field.metadata["help"] in group.__doc__


@pytest.mark.parametrize("name", PUBLIC)
def test_the_help_describes_each_parameter_and_the_result(name):
    described, heading, _ = inspect.getdoc(PUBLIC[name]).partition("Returns\n-------")
    lines = described.partition("Parameters\n----------")[2].splitlines()
    listed = {word.strip("*") for line in lines if line[:1] != " " for word in line.split(", ")}
    assert heading
    assert listed - {""} == set(inspect.signature(PUBLIC[name]).parameters)


@pytest.mark.parametrize("function", [lesc.mean_spell, lesc.exposure, lesc.event_catalogue])
def test_an_option_that_a_function_does_not_use_is_refused(function):
    assert inspect.signature(function).parameters["min_duration"].default == 1
    with pytest.raises(TypeError, match="unexpected keyword argument 'alpha'"):
        function(None, alpha=0.3)


def test_the_keywords_for_editors_are_current():
    assert keywords.TARGET.read_text("utf-8") == keywords.source(), "run: make keywords"


def test_an_old_name_is_the_module_itself():
    for old, new in MOVED.items():
        assert import_module(old) is import_module(new)
        assert import_module(old).__spec__.name == new
    assert lesc.sets is import_module("lesc_core.excursions.sets")
    assert pickle.loads(b"clesc_core.cube\nCube\n.") is lesc.cube.Cube
    with pytest.raises(AttributeError):
        _ = lesc.nothing


def test_no_two_classes_share_a_name():
    root = Path(lesc.__file__).parents[1]
    sources = [path for folder in ("app", "lesc_core") for path in (root / folder).rglob("*.py")]
    names = re.findall(r"(?m)^class (\w+)", "".join(path.read_text("utf-8") for path in sources))
    assert len(names) > 200
    assert [name for name, count in Counter(names).items() if count > 1] == []
