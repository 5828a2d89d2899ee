"""Carries the adjustments that run in the browser. Each script begins with its fault."""

from pathlib import Path

import panel as pn

SOURCES = [path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("*.js"))]


class Scripts(pn.custom.JSComponent):
    _esm = "".join([*SOURCES, "export function render() {}"])

    def __init__(self) -> None:
        super().__init__(margin=0, width=0, height=0)
