"""Settings, the fit to a cgroup, and the arithmetic of time limits."""

import os
from dataclasses import fields
from pathlib import Path

import pytest

from milkrun_service.rpc.timing import schedule_solve
from milkrun_service.settings import MIB, Address, Settings, SettingsError, flag, read_settings
from milkrun_service.workers.capacity import plan_capacity
from milkrun_service.workers.worker import STOP_GRACE


def test_a_flag_beats_its_variable_and_an_empty_variable_is_unset():
    environment = {"MILKRUN_WORKERS": "3", "MILKRUN_QUEUE": "0", "MILKRUN_LISTEN": "[::1]:9", "MILKRUN_THREADS": ""}
    assert read_settings({"workers": "5"}, environment) == Settings(workers=5, queue=0, listen=Address("::1", 9))


@pytest.mark.parametrize(
    ("flags", "environment", "complaint"),
    [
        ({"workers": "0"}, {}, "--workers is '0'"),
        ({}, {"MILKRUN_GRACE_PERIOD": "nan"}, "MILKRUN_GRACE_PERIOD"),
        ({}, {"MILKRUN_ALLOW_UNAUTHENTICATED": "maybe"}, "true or false"),
        ({"listen": "50051"}, {}, "HOST:PORT"),
        ({"listen": "::1:50051"}, {}, "HOST:PORT"),
        ({"tls_cert": "cert"}, {}, "go together"),
        ({"tls_client_ca": "ca"}, {}, "needs --tls-cert"),
        ({"listen": "0.0.0.0:1"}, {}, "--allow-unauthenticated"),
        ({"listen": "[::]:1", "tls_cert": "cert", "tls_key": "key"}, {}, "--allow-unauthenticated"),
        ({"listen": "solver.test:1"}, {"MILKRUN_ALLOW_UNAUTHENTICATED": "false"}, "--allow-unauthenticated"),
    ],
)
def test_bad_settings_are_named(flags, environment, complaint):
    with pytest.raises(SettingsError, match=complaint):
        read_settings(flags, environment)


@pytest.mark.parametrize(
    "flags",
    [{"token_file": "t"}, {"tls_cert": "c", "tls_key": "k", "tls_client_ca": "a"}, {"allow_unauthenticated": "true"}],
)
def test_listening_beyond_loopback_takes_authentication_or_consent(flags):
    assert read_settings({"listen": "0.0.0.0:1", **flags}, {}).listen == Address("0.0.0.0", 1)


def test_the_operators_page_lists_every_setting():
    page = (Path(__file__).parents[2] / "docs/operations.md").read_text()
    assert not [setting.name for setting in fields(Settings) if f"`{flag(setting.name)}`" not in page]


V2 = {"proc/self/cgroup": "0::/pod/box\n", "sys/fs/cgroup/pod/box/cpu.max": "max 100000"}
V1 = {
    "proc/self/cgroup": "4:memory:/host/path\n2:cpu,cpuacct:/host/path\n",
    "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
}


@pytest.mark.parametrize(
    ("files", "cpus", "workers", "memory_mib"),
    [
        ({}, 16, 16, 3968),
        ({**V2, "sys/fs/cgroup/pod/cpu.max": "250000 100000"}, 2, 2, 4096),
        ({**V2, "sys/fs/cgroup/cpu.max": "50000 100000", "sys/fs/cgroup/memory.max": "max"}, 1, 1, 4096),
        ({**V2, "sys/fs/cgroup/pod/box/memory.max": str(3584 * MIB)}, 16, 2, 768),
        ({**V1, "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1"}, 16, 16, 3968),
        (
            {
                **V1,
                "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "400000",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": str(9728 * MIB),
            },
            4,
            4,
            1920,
        ),
    ],
)
def test_workers_and_threads_fit_the_cgroup(tmp_path, monkeypatch, files, cpus, workers, memory_mib):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(16), raising=False)
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": 65536, "SC_PAGE_SIZE": MIB}.get)
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    capacity = plan_capacity(Settings(), tmp_path)
    assert (capacity.threads, capacity.workers, capacity.worker_memory) == (cpus, workers, memory_mib * MIB)
    assert capacity.memory_needed <= capacity.memory_limit


@pytest.mark.parametrize("time_limit", [0.001, 1, 10, 3600])
@pytest.mark.parametrize("deadline", [None, 0.01, 1, 1.1, 10.3, 5000])
def test_the_schedule_keeps_the_promises_about_time(time_limit, deadline):
    schedule = schedule_solve(0, time_limit, deadline, warm_start=False)
    assert 0 < schedule.start_by < schedule.stop_at < schedule.cut_off < time_limit + 0.25
    assert schedule.by_deadline == (schedule.stop_at < time_limit)
    assert STOP_GRACE < 1
    if deadline:
        assert schedule.stop_at > min(time_limit, deadline) - 0.25
        assert schedule_solve(0, time_limit, deadline, warm_start=True).silent_cut_off < deadline
