"""Which LESC a process runs. The version number cannot tell, since many commits share one."""

import hashlib
from pathlib import Path

_SOURCES = sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix)

# Read as text, so that Windows' line ends make no difference.
FINGERPRINT = hashlib.sha256("".join(p.read_text("utf-8") for p in _SOURCES).encode()).hexdigest()
