"""Reading the small files that an administrator writes."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from lesc_core.errors import OptionError


def read_text(file: Path) -> str:
    """UTF-8, or what a byte-order mark declares, as Notepad and PowerShell write it."""
    try:
        content = file.read_bytes()
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return content.decode("utf-16" if wide else "utf-8-sig")
    except OSError as error:
        raise OptionError(f"{file} cannot be read ({error.strerror}); check the path.") from None
    except UnicodeDecodeError:
        raise OptionError(f"{file} is not UTF-8 text; save it as UTF-8.") from None


def read_toml(file: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(file))
    except tomllib.TOMLDecodeError as error:
        raise OptionError(f"{file} is not valid TOML: {error}; correct that line.") from None
