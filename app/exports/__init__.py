"""Downloads: pure functions from an `Analysis` to bytes. Heavy writers load when they are used."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec

from lesc_core.errors import OptionError
from lesc_core.geometry.geography import searchable

from ..questions.answer import Answer
from .analysis import Analysis, answer_of
from .recipe import command_line, python_lines

__all__ = ["FORMATS", "Analysis", "Format", "command_line", "file_name", "python_lines"]
LONGEST_PART = 40  # Of a file's name, in bytes.


@dataclass(frozen=True)
class Format:
    label: str
    suffix: str
    mime: str
    module: str
    function: str
    extra: tuple[str, str] | None = None  # the package it needs, and the extra that installs it

    def unavailable(self, analysis: Analysis | None = None) -> str:
        """Why this format cannot be written; empty if it can."""
        if self.extra and find_spec(self.extra[0]) is None:
            return (
                f"{self.label} needs {self.extra[0]}; install it with "
                f"pip install '.[{self.extra[1]}]' in LESC's folder."
            )
        return ""

    def write(self, analysis: Analysis | Answer) -> bytes:
        if reason := self.unavailable():
            raise OptionError(reason)
        module = import_module(f".{self.module}", __name__)
        writer: Callable[[Answer], bytes] = getattr(module, self.function)
        return writer(answer_of(analysis))


FORMATS = {
    "netcdf": Format("NetCDF", ".nc", "application/x-netcdf", "netcdf", "to_netcdf"),
    "geotiff": Format(
        "GeoTIFF", ".tif", "image/tiff", "geotiff", "to_geotiff", ("rasterio", "geotiff")
    ),
    "csv": Format("CSV", ".csv", "text/csv", "table", "to_csv"),
    "png": Format("PNG figure", ".png", "image/png", "figure", "to_png"),
    "pdf": Format("PDF figure", ".pdf", "application/pdf", "figure", "to_pdf"),
    "html": Format("HTML report", ".html", "text/html", "report", "to_html"),
}


def file_name(analysis: Analysis | Answer, key: str, topic: str = "") -> str:
    """A download's name: its data, years, region and sides, in letters, digits and hyphens."""
    answer = answer_of(analysis)
    stem = "lesc"
    for part in map(_hyphenated, answer.name_parts):
        # A dataset's title often has its years or its region already.
        if part and (len(answer.sides) > 1 or f"-{part}-" not in f"{stem}-"):
            stem += f"-{part}"
    return f"{stem}-{_hyphenated(topic or answer.topic)}{FORMATS[key].suffix}"


def _hyphenated(text: str) -> str:
    if "° " in text:  # Bounds, as in 38-44p5n-7w-0e.
        text = re.sub(r"land and sea at |\.0+\b|° (?=[NSEW])|(?<=[NS]) and", "", text)
        text = text.replace(".", "p")
    words = "-".join(searchable(text.replace("_", " ")).split())
    return words.encode()[:LONGEST_PART].decode(errors="ignore").strip("-")
