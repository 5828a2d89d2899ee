"""Install the lowest versions that pyproject.toml allows, and run the main job on them.

Usage: python -m tools.lowest [--keep FOLDER] [TEST ...]

It takes several minutes, since the kernels are compiled again.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TEST_TOOLS = ["pytest", "hypothesis", "playwright", "pypdf"]
# Maps with a release's numbers, every format in and out, a cluster, a login and the page.
MAIN_JOB = [
    "tests/released/test_stored.py",
    "tests/core/reading/formats/test_formats.py",
    "tests/core/execution/test_cluster.py",
    "tests/app/cli/test_commands.py",
    "tests/app/server/access",
    "tests/browser/test_main_screen.py",
]


def check(folder: Path, tests: list[str]) -> int:
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")

    def uv(*arguments: object) -> None:
        subprocess.run([sys.executable, "-m", "uv", *map(str, arguments)], cwd=ROOT, check=True)

    uv("venv", "--allow-existing", "--python", sys.executable, folder)
    install = ("pip", "install", "--python", python, "--only-binary", ":all:")
    uv(*install, "--upgrade", "--resolution", "lowest-direct", "--editable", ".[all]")
    uv(*install, *TEST_TOOLS)
    own_kernels = os.environ | {"NUMBA_CACHE_DIR": str(folder / "numba")}
    command = [python, "-m", "pytest", "--quiet", "--tb=short", "--disable-warnings", *tests]
    return subprocess.run(command, cwd=ROOT, env=own_kernels).returncode


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="install here, and not in a temporary folder")
    parser.add_argument("tests", nargs="*", default=MAIN_JOB)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="lesc-lowest-") as temporary:
        sys.exit(check((options.keep or Path(temporary)).absolute(), options.tests))
