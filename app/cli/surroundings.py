"""Fitting the process to where it runs: a pipe's encoding, and a container's share of the cores."""

import codecs
import io
import os
import sys
import unicodedata

from lesc_core.execution.cgroups import cpu_limit

SIGNS = {
    **{"−": "-", "–": "-", "—": "-", "×": "x", "·": "-", "±": "+/-", "°": " deg ", "→": "->"},
    **{"≤": "<=", "≥": ">=", "≈": "~", "∞": "inf", "√": "sqrt", "©": "(c)"},
    **{"‘": "'", "’": "'", "“": '"', "”": '"'},
}
THREAD_SETTINGS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")


def spell_out_symbols() -> None:
    """Write θ₅ as theta5 where the encoding lacks it, as that of a pipe on Windows does."""
    codecs.register_error("lesc-spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="lesc-spell")


def share_cores() -> None:
    """Keep the libraries' own threads within the CPU quota. They read this when imported."""
    if "numpy" not in sys.modules and (cores := cpu_limit()) and cores < (os.cpu_count() or 1):
        for name in THREAD_SETTINGS:
            os.environ.setdefault(name, str(cores))


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    parts = unicodedata.normalize("NFKD", error.object[error.start : error.end])
    return "".join(map(_spelled, parts)), error.end


def _spelled(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("GREEK") and " LETTER " in name:
        return name.split()[-1].lower()
    if unicodedata.combining(character):
        return ""
    return SIGNS.get(character) or character.encode("ascii", "backslashreplace").decode()
