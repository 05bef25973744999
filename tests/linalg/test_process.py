"""The solver within a larger process: its signals, its OpenMP threads and its control groups."""

import ctypes
import math
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
import scipy.sparse as sp

import centralpath
from centralpath.linalg import cgroups
from centralpath.linalg.threads import library_threads, rescan_libraries

SOLVE_ON_A_THREAD = """
import signal, threading
import centralpath
from tests.linalg.test_process import grid_problem
heard, results = [], []
signal.signal(signal.SIGTERM, lambda *_: heard.append(1))
problem = grid_problem(150)
thread = threading.Thread(target=lambda: results.append(centralpath.solve(problem, ordering="metis")))
print(flush=True)
thread.start()
thread.join()
signal.signal(signal.SIGTERM, signal.SIG_IGN)
print(results[0].status, results[0].statistics.ordering, bool(heard))
"""


def grid_problem(side):
    line = sp.diags_array([-1, 2.1, -1], offsets=[-1, 0, 1], shape=(side, side))
    return centralpath.QuadraticProgram(c=-np.ones(side * side), Q=sp.kronsum(line, line))


def test_sigterm_to_the_process_group_reaches_the_handler_during_metis():
    command = [sys.executable, "-c", SOLVE_ON_A_THREAD]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as child:
        child.stdout.readline()
        for _ in range(6000):
            os.killpg(child.pid, signal.SIGTERM)
            try:
                child.wait(0.01)
                break
            except subprocess.TimeoutExpired:
                pass
        child.kill()
        assert child.stdout.read().split() == ["optimal", "metis", "True"]


def test_without_an_interpreter_to_start_metis_is_refused_with_advice(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/bin/false")
    with pytest.raises(centralpath.InputError, match=r"exit status 1.*ordering='amd'"):
        centralpath.solve(grid_problem(100), ordering="metis")


def test_each_thread_gets_its_own_openmp_count_back():
    try:
        openmp = ctypes.CDLL("libgomp.so.1")
    except OSError:
        pytest.skip("needs GCC's OpenMP library")
    rescan_libraries()
    before, seen, barrier = openmp.omp_get_max_threads(), [], threading.Barrier(2, timeout=60)

    def other():
        openmp.omp_set_num_threads(5)
        with library_threads(1):
            seen.append(openmp.omp_get_max_threads())
            barrier.wait()
            barrier.wait()
        seen.append(openmp.omp_get_max_threads())

    openmp.omp_set_num_threads(4)
    with library_threads(1):
        (thread := threading.Thread(target=other)).start()
        barrier.wait()
    barrier.wait()
    thread.join()
    seen.append(openmp.omp_get_max_threads())
    openmp.omp_set_num_threads(before)
    assert seen == [1, 5, 4]


V2 = {
    "a/cpu.max": "250000 100000",
    "a/b/cpu.max": "max 100000",
    "a/memory.max": "max",
    "a/b/memory.max": "4096",
}
V1 = {
    "cpu/a/b/cpu.cfs_quota_us": "250000",
    "cpu/a/b/cpu.cfs_period_us": "100000",
    "cpu/cpu.cfs_quota_us": "-1",
    "cpu/cpu.cfs_period_us": "100000",
    "memory/x/memory.limit_in_bytes": "4096",
    "memory/x/y/memory.limit_in_bytes": "9223372036854771712",
}


@pytest.mark.parametrize(
    ("membership", "files", "limits"),
    [
        ("0::/a/b", V2, (2.5, 4096)),
        ("0::/a", V2, (2.5, math.inf)),
        ("4:cpu,cpuacct:/a/b\n3:memory:/x/y\n0::/", V1, (2.5, 4096)),
        ("0::/outside/the/container", {"cpu.max": "50000 100000", "memory.max": "8"}, (0.5, 8)),
        ("nonsense", V2, (math.inf, math.inf)),
    ],
)
def test_the_tightest_limit_of_nested_control_groups_applies(
    tmp_path, monkeypatch, membership, files, limits
):
    for name, text in (files | {"own": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cgroups, "CGROUP", tmp_path)
    monkeypatch.setattr(cgroups, "MEMBERSHIP", tmp_path / "own")
    assert (cgroups.cpu_limit(), cgroups.memory_limit()) == limits
