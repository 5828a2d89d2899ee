"""After an upgrade, or damage to the cache, kernels give what a new installation would."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lesc_core as lesc

LIBRARY = Path(lesc.__file__).parent
HEAD = "from .execution.parallel import kernel\n"
CALLEE = HEAD + "\n@kernel\ndef inner(x):\n    return x + {}\n"
CALLER = HEAD + "from .callee import inner\n\n@kernel\ndef outer(x):\n    return 10 * inner(x)\n"
ASK = "from lesc_core.caller import outer; print(outer(1), len(outer.stats.cache_hits))"


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """A copy of the library, with a kernel that calls one of another file."""
    folder = tmp_path_factory.mktemp("installed") / "lesc_core"
    shutil.copytree(LIBRARY, folder, ignore=shutil.ignore_patterns("*.nb?"))
    (folder / "callee.py").write_text(CALLEE.format(1))
    (folder / "caller.py").write_text(CALLER)
    return folder


def ask(library):
    """The caller's answer, and whether it came from the cache."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(library.with_name("cache"))}
    said = subprocess.check_output([sys.executable, "-c", ASK], cwd=library.parent, env=environment)
    answer, hits = map(int, said.split())
    return answer, hits == 1


def test_a_change_in_a_called_kernel_reaches_its_callers(library):
    before, _ = ask(library)
    (library / "callee.py").write_text(CALLEE.format("2 + 3"))
    assert [ask(library), ask(library)] == [(60, False), (60, True)] and before != 60


@pytest.mark.parametrize(
    ("ending", "damaged"),
    [
        ("nbi", lambda whole: b""),
        ("nbc", lambda whole: whole[: len(whole) // 2]),
        ("nbc", lambda whole: whole[:600] + b"\xff" * 64 + whole[664:]),
    ],
    ids=["empty index", "half of the code", "overwritten code"],
)
def test_a_damaged_file_is_compiled_again(library, ending, damaged):
    expected, _ = ask(library)
    for path in library.with_name("cache").rglob(f"*.{ending}"):
        path.write_bytes(damaged(path.read_bytes()))
    assert [ask(library), ask(library)] == [(expected, False), (expected, True)]


def test_all_that_kernels_take_from_other_files_is_in_the_key():
    from lesc_core.execution.kernel_cache import kernel_sources

    sources, taken = kernel_sources(), set()
    for path in sources:
        body = ast.parse(path.read_text("utf-8")).body
        origins = {
            alias.asname or alias.name: path.parents[node.level - 1] / node.module.replace(".", "/")
            for node in body
            if isinstance(node, ast.ImportFrom) and node.level and node.module
            for alias in node.names
        }
        for node in body:
            if "kernel" in " ".join(map(ast.unparse, getattr(node, "decorator_list", []))):
                parts = (part for line in node.body for part in ast.walk(line))
                names = {part.id for part in parts if isinstance(part, ast.Name)}
                taken |= {(origins[name].with_suffix(".py"), name) for name in names & set(origins)}
    assert len(taken) > 20
    assert {(path.name, name) for path, name in taken if path not in sources} == set()


DRAW = """
import numpy as np
from lesc_app.plots.projection import Georeference, Projection
from lesc_core.execution import compiling
compiling.follow_numba()
with compiling.watched(lambda: print("compiling")):
    grid = Projection(Georeference("plain", np.arange(2.0), np.arange(2.0)))
    print(grid.overview(4).cells[1:3, 1:3].tolist())
"""


def test_datashaders_kernels_are_compiled_once_and_again_if_damaged(tmp_path):
    def draw():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", DRAW], env=environment, text=True)

    first, drawn = draw(), "[[0, 1], [2, 3]]\n"
    assert first.endswith(f"compiling\n{drawn}")
    assert draw() == drawn
    indices = list(tmp_path.rglob("*.nbi"))
    assert indices
    for path in indices:
        path.write_bytes(b"")
    assert draw() == first
    assert all(path.stat().st_size for path in indices)
