"""Somewhere to write, for a read-only install run by an account that has no home."""

import os
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path


def can_make(folder: Path) -> bool:
    """Whether files can be written in a folder once it is made; never under an unknown home."""
    if folder.parts[:1] == ("~",):
        return False
    nearest = next((each for each in (folder, *folder.parents) if os.access(each, os.F_OK)), folder)
    return os.access(nearest, os.W_OK) and nearest.is_dir()


def private_folder() -> Path:
    """Make a temporary folder that is this account's alone, the same each time if possible."""
    import tempfile

    folder = Path(tempfile.gettempdir(), f"lesc-of-{os.getuid()}")
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        # Kernels are loaded from here, so a folder that someone else prepared will not do.
        if (status := folder.lstat()).st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    return Path(tempfile.mkdtemp(prefix="lesc-"))


def provide_kernel_cache() -> None:
    """Give Numba a folder if it has none, since importing our kernels or Datashader's would fail.

    It is set as NUMBA_CACHE_DIR, which child processes inherit.
    """
    if sys.platform == "win32":
        return
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(usual)  # noqa: PTH111
    if any(each and can_make(Path(each)) for each in (os.environ.get("NUMBA_CACHE_DIR"), home)):
        return
    sources = __file__, getattr(find_spec("numba"), "origin", __file__)
    if all(can_make(Path(source).with_name("__pycache__")) for source in sources):
        return
    with suppress(OSError):
        os.environ["NUMBA_CACHE_DIR"] = str(private_folder() / "numba")
        if numba := sys.modules.get("numba"):
            numba.config.reload_config()
