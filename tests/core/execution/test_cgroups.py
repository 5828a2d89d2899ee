import pytest

from lesc_core.execution import cgroups, parallel

UNLIMITED = str(2**63 - 4096)
V1 = "4:memory:{0}\n3:cpu,cpuacct:{0}\n2:cpuset:/\n0::/\n"
LAYOUTS = {
    "systemd, version 2": (
        "0::/system.slice/lesc.service\n",
        "/",
        {
            "v2/system.slice/lesc.service": {"memory.max": "max", "cpu.max": "150000 100000"},
            "v2/system.slice": {"memory.max": "3000", "cpu.max": "max 100000"},
            "v2/user.slice": {"memory.max": "1", "cpu.max": "1 100000"},
        },
        (3000, 2),
    ),
    "a container, version 2": (
        "0::/\n",
        "/",
        {"v2": {"memory.max": "5000", "memory.high": "4000", "cpu.max": "50000 100000"}},
        (4000, 1),
    ),
    "Slurm, version 1": (
        V1.format("/slurm/job_7/step_0"),
        "/",
        {
            "memory/slurm/job_7/step_0": {"memory.limit_in_bytes": UNLIMITED},
            "memory/slurm/job_7": {"memory.limit_in_bytes": "6000"},
            "cpu/slurm/job_7/step_0": {"cpu.cfs_quota_us": "-1", "cpu.cfs_period_us": "100000"},
            "cpu/slurm": {"cpu.cfs_quota_us": "300000", "cpu.cfs_period_us": "100000"},
        },
        (6000, 3),
    ),
    "a container, version 1": (
        V1.format("/docker/abc/inner"),
        "/docker/abc",
        {
            "memory/inner": {"memory.limit_in_bytes": "7000"},
            "cpu": {"cpu.cfs_quota_us": "400000", "cpu.cfs_period_us": "100000"},
        },
        (7000, 4),
    ),
    "no limit": (
        V1.format("/"),
        "/",
        {"memory": {"memory.limit_in_bytes": UNLIMITED}},
        (None,) * 2,
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_tightest_limits_above_the_process_count(tmp_path, layout):
    membership, root, groups, expected = LAYOUTS[layout]
    for group, files in groups.items():
        (folder := tmp_path / "c groups" / group).mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(f"{text}\n")
    mounted = str(tmp_path / "c groups").replace(" ", r"\040")
    (tmp_path / "cgroup").write_text(membership)
    (tmp_path / "mountinfo").write_text(
        "22 1 8:1 / / rw shared:1 - ext4 /dev/sda1 rw\n"
        f"33 22 0:30 {root} {mounted}/cpu rw shared:9 - cgroup cgroup rw,cpu,cpuacct\n"
        f"34 22 0:31 {root} {mounted}/memory rw - cgroup cgroup rw,memory\n"
        f"35 22 0:32 / {mounted}/v2 rw - cgroup2 cgroup2 rw,nsdelegate\n"
    )
    assert (cgroups.memory_limit(tmp_path), cgroups.cpu_limit(tmp_path)) == expected


def test_a_system_without_cgroups_has_no_limits(tmp_path):
    assert (cgroups.memory_limit(tmp_path), cgroups.cpu_limit(tmp_path)) == (None, None)


@pytest.mark.parametrize(("quota", "setting", "threads"), [(3, "", 3), (99, "", 8), (3, "5", 5)])
def test_threads_follow_the_quota(monkeypatch, quota, setting, threads):
    monkeypatch.setenv("LESC_THREADS", setting)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(parallel, "_quota", lambda: quota)
    assert parallel.thread_count() == threads
