"""What is asked for, and how the service is approached."""

import os
import re
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import platformdirs

from ..options import Options, choice, counted, finite, option
from ..reading.selection import Selection
from .sources import MODELS, SCENARIOS, SOURCES, Service

MIRROR = "a scheme and host with no path, such as https://mirror.example.org, or cpc=ORIGIN,nex=..."
SELECTED = ("box", "country", "years", "season", "months")


def _as_in_selection(name: str, help: str | None = None) -> Any:
    declared = next(field.metadata for field in fields(Selection) if field.name == name)
    return option(None, declared["convert"], declared["expects"], help or declared["help"])


@dataclass(frozen=True)
class Request(Options):
    """The part of a source that is wanted."""

    box: tuple[float, ...] | None = _as_in_selection(
        "box", "Region to fetch: west,south,east,north in degrees."
    )
    country: tuple[str, ...] | None = _as_in_selection(
        "country", "Keep the cells in these countries; without a box, not their far-off parts."
    )
    years: tuple[int, int] | None = _as_in_selection("years")
    season: str | None = _as_in_selection("season")
    months: tuple[int, ...] | None = _as_in_selection("months")
    model: str | None = choice(
        None, MODELS, f"Climate model of a nex source: {', '.join(MODELS)} (default: the first)."
    )
    scenario: str | None = choice(
        None, SCENARIOS, "Run of a nex source: historical (to 2014, the default), ssp245 or ssp585."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.selection()

    def selection(self) -> Selection:
        return Selection(**{name: getattr(self, name) for name in SELECTED})


def mirror_text(value: Any) -> str:
    """Checks ORIGIN, which stands for every service, or SERVICE=ORIGIN,... for some."""
    return ",".join(f"{name}={origin}".lstrip("=") for name, origin in _mirrors(value).items())


def _mirrors(text: str) -> dict[str, str]:
    mirrors = {}
    for item in str.split(text, ","):
        name, _, origin = item.strip().rstrip("/").lower().rpartition("=")
        known = name in ("", *(source.service.name for source in SOURCES.values()))
        if not known or not re.fullmatch(r"https?://([\w.-]+|\[[\da-f:.]+\])(:\d+)?", origin):
            raise ValueError(text)
        if urlsplit(origin).port == 0:
            raise ValueError(text)
        mirrors[name] = origin
    return mirrors


def seconds(value: Any) -> float:
    if not 0 <= (number := finite(value)) <= 86400:
        raise ValueError(value)
    return number


def _some_seconds(value: Any) -> float:
    if not (number := seconds(value)):
        raise ValueError(value)
    return number


@dataclass(frozen=True)
class Connection(Options):
    """Where and how often a service is asked, and where an unfinished fetch is kept."""

    mirror: str | None = option(
        None, mirror_text, MIRROR, "Ask this origin in place of the service's (or set LESC_MIRROR)."
    )
    timeout: float = option(
        300.0, _some_seconds, "a number of seconds above 0", "Seconds that a service may be silent."
    )
    attempts: int = counted(6, 1, "Tries for each request.")
    pause: float = option(
        0.5,
        seconds,
        "a number of seconds",
        "Least seconds between requests (4 times that at NOAA); retries double it.",
    )
    pieces: str | None = option(
        None,
        os.fspath,
        "a folder",
        "Folder that keeps the pieces of an unfinished fetch (default: in the user's cache).",
    )

    def origin_of(self, service: Service) -> str:
        given = self.mirror or Connection(os.environ.get("LESC_MIRROR") or None).mirror
        mirrors = _mirrors(given) if given else {}
        return mirrors.get(service.name) or mirrors.get("") or service.origin

    @property
    def folder(self) -> Path:
        default = platformdirs.user_cache_path("lesc", appauthor=False) / "pieces"
        return Path(self.pieces or default).expanduser()
