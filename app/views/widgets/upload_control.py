"""The file chooser. The browser sends the files to the upload route, never to the websocket."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import param
from panel.custom import JSComponent

from lesc_core.reading.formats.limits import in_bytes

from ...server.catalogue import Entry

if TYPE_CHECKING:
    from ...server.visit import Visit

HERE = Path(__file__).parent


class UploadControl(JSComponent):
    url = param.String()
    label = param.String()
    hint = param.String()
    uploaded = param.String(doc="The id of the latest upload, set by the browser.")

    _esm = (HERE / "upload_control.js").read_text("utf-8")
    _stylesheets: ClassVar = [(HERE / "upload_control.css").read_text("utf-8")]

    def __init__(
        self,
        visit: "Visit",
        on_done: Callable[[Entry], Any],
        label: str = "Upload your data",
        formats: str = "NetCDF, GRIB, GeoTIFF, CSV or zip (several are joined along time)",
    ) -> None:
        super().__init__(
            url="upload",  # Relative, since a proxy may have taken a prefix off.
            label=label,
            hint=f"{formats}, up to {in_bytes(visit.settings.max_upload)}",
            margin=(0, 0, 6, 0),
            sizing_mode="stretch_width",
        )
        self._visit = visit
        self._on_done = on_done

    @param.depends("uploaded", watch=True)
    async def _announce(self) -> None:
        if inspect.isawaitable(outcome := self._on_done(self._visit.dataset(self.uploaded))):
            await outcome
