"""Fetching the online sample, which happens only when a user opens it."""

from http.client import HTTPException
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import urlopen

from lesc_core.errors import ReadError

TIMEOUT_SECONDS = 20
MAX_BYTES = 100 * 10**6


def download(url: str, target: Path) -> None:
    try:
        with urlopen(url, timeout=TIMEOUT_SECONDS) as response:
            content = response.read(MAX_BYTES)
            if response.length or response.read(1):
                raise ValueError("the file was cut short or is far too large")
        # A hotel's or a proxy's login page arrives with status 200 too.
        if not content.startswith((b"CDF", b"\x89HDF")):
            raise ValueError("the answer was not a NetCDF file")
        target.write_bytes(content)
    except (OSError, HTTPException, ValueError) as error:
        raise ReadError(
            f"The online sample could not be downloaded from {urlsplit(url).hostname} "
            f"({getattr(error, 'reason', error)}); check the server's internet connection and try "
            "again, or choose another dataset."
        ) from None
