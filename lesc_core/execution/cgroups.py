"""The limits that a container, systemd or Slurm sets on this process, in either cgroup version."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

OWN_PROCESS = Path("/proc/self")


def machine_memory() -> int:
    """The machine's bytes of memory, or the process's `memory_limit` if that is less."""
    import psutil

    total = psutil.virtual_memory().total
    return min(total, memory_limit() or total)


def memory_limit(process: Path = OWN_PROCESS) -> int | None:
    """The bytes that the tightest limit of the process's group and those above it allows, if any.

    `process` is the folder with its `cgroup` and `mountinfo`.
    """
    names = ("memory.max", "memory.high", "memory.limit_in_bytes")
    limits = [n for group in _groups(process, "memory") for n in _numbers(group, *names)]
    # Version 1 writes "no limit" as nearly 2⁶³.
    return min((limit for limit in limits if limit < 2**62), default=None)


def cpu_limit(process: Path = OWN_PROCESS) -> int | None:
    """As `memory_limit`: the cores that the tightest CPU quota is worth, rounded up."""
    names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    pairs = (_numbers(group, *names) for group in _groups(process, "cpu"))
    return min((math.ceil(pair[0] / pair[1]) for pair in pairs if len(pair) == 2), default=None)


def _numbers(group: Path, *names: str) -> list[int]:
    """The positive numbers in these files; "max" and -1 stand for no limit."""
    words = [word for name in names for word in _text(group / name).split()]
    return [int(word) for word in words if word.isdecimal() and int(word)]


def _groups(process: Path, controller: str) -> Iterator[Path]:
    """The folders of the process's group and of its ancestors, as far up as they are mounted."""
    listed = re.findall(r"(?m)^\d+:([^:]*):(/.*)$", _text(process / "cgroup"))
    paths = {name: PurePosixPath(path) for names, path in listed for name in names.split(",")}
    mounts = re.findall(
        r"(?m)^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$", _text(process / "mountinfo")
    )
    for root, folder, kind, options in mounts:
        path = paths.get("" if kind == "cgroup2" else controller)
        if path and (kind == "cgroup2" or controller in options.split(",")):
            # A container is given only its own part of the tree, which then has another root.
            is_inside = path.is_relative_to(_unescaped(root)) and ".." not in path.parts
            inside = path.relative_to(_unescaped(root)) if is_inside else PurePosixPath()
            yield from (Path(_unescaped(folder), part) for part in (inside, *inside.parents))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text("utf-8", "surrogateescape")
    return ""
