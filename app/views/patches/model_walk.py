"""A quicker version of Bokeh's search for the models that a model refers to.

Panel walks all of a page's models several times whenever a part is added, on the event loop that
every visitor shares. Bokeh's own walk builds each unset property's default on the way.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from bokeh.core.has_props import HasProps
from bokeh.model import Model, util

Visitor = Callable[[Model], None]
BOKEHS_OWN = util.visit_immediate_value_references


def install() -> None:
    util.visit_immediate_value_references = visit_references


def visit_references(value: Any, visitor: Visitor) -> None:
    if not isinstance(value, HasProps):
        BOKEHS_OWN(value, visitor)
        return
    for name, has_plain_default in _properties(type(value)):
        if (
            not has_plain_default
            or name in value._property_values
            or name in value._unstable_default_values
            or name in value._unstable_themed_values
        ):
            util.visit_value_and_its_immediate_references(getattr(value, name), visitor)


@cache
def _properties(kind: type[HasProps]) -> list[tuple[str, bool]]:
    """Each property that can hold a model, and whether its default is known to hold none."""

    def is_plain(default: Any) -> bool:
        is_empty = isinstance(default, list | dict | set) and not default
        return is_empty or isinstance(default, str | int | float | None)

    return [
        (name, is_plain(kind._overridden_defaults().get(name, own._default)))
        for name, own in kind.properties_with_refs().items()
    ]
