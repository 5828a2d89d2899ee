"""A scrolling table whose rows can be picked and whose headings can sort."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import param
from panel.custom import JSComponent

HERE = Path(__file__).parent


class PickTable(JSComponent):
    label = param.String()
    columns = param.List(doc="Each column's key, which is empty if it cannot sort, and its title.")
    rows = param.List(doc="Each row's key, a whole number, and then its texts.")
    picked = param.Integer(-1)
    sorted_by = param.String()
    rising = param.Boolean()

    _esm = (HERE / "pick_table.js").read_text("utf-8")
    _stylesheets: ClassVar = [(HERE / "pick_table.css").read_text("utf-8")]

    def __init__(
        self,
        name: str,
        label: str,
        on_pick: Callable[[int], None],
        on_sort: Callable[[str], None] = lambda key: None,
    ) -> None:
        super().__init__(
            label=label, css_classes=[name], margin=0, sizing_mode="stretch_both", min_height=190
        )
        self._on_pick, self._on_sort = on_pick, on_sort

    def _handle_msg(self, message: Any) -> None:
        if not isinstance(message, dict):
            return
        for key, *_ in self.rows:
            if message.get("pick") == key:
                self._on_pick(key)
                return
        if sort := next((key for key, _ in self.columns if key == message.get("sort")), ""):
            self._on_sort(sort)
