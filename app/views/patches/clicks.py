"""Bokeh gives other names to a click held for 0.3 s, and to one that follows another."""

from collections.abc import Callable
from typing import Any

from bokeh import events
from bokeh.models import Plot


def on_click(plot: Plot, callback: Callable[[Any], None]) -> None:
    for kind in (events.Tap, events.PressUp, events.DoubleTap):
        plot.on_event(kind, callback)
