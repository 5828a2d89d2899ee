"""The button that makes a map fill the screen. It works in the browser alone."""

from html import escape
from pathlib import Path

from bokeh import models

CSS, SCRIPT = (Path(__file__).with_suffix(end).read_text("utf-8") for end in (".css", ".js"))
LABEL = "Fill the screen with this map, or go back"


def button(map_name: str) -> str:
    return (
        f'<button class="fill-screen" data-map="{escape(map_name)}" title="{LABEL}" '
        f'aria-label="{LABEL}"><svg viewBox="0 0 16 16" aria-hidden="true">'
        '<path class="grow" d="M1 6V1H6M10 1H15V6M15 10V15H10M6 15H1V10"/>'
        '<path class="shrink" d="M1 6H6V1M10 1V6H15M15 10H10V15M6 15V10H1"/></svg></button>'
    )


def listen(figure: models.Plot) -> None:
    figure.js_on_change("inner_width", models.CustomJS(code=SCRIPT))
