"""What a command and all of its processes use: CPU time, wall time and memory. It reads Linux's /proc."""

import os
import re
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import psutil

POLL_S = 0.1
MB = 1e6


class BenchmarkError(Exception):
    """A run that gives no figure."""


@dataclass(frozen=True)
class Cost:
    """cpu_s: user and system time of every thread and process."""

    cpu_s: float
    wall_s: float

    def __sub__(self, other: "Cost") -> "Cost":
        return Cost(self.cpu_s - other.cpu_s, self.wall_s - other.wall_s)


@dataclass(frozen=True)
class Phase:
    """peak_mb: the most that any one process held during it, as polled. main_cpu_s: the first process's own."""

    cost: Cost
    peak_mb: float
    main_cpu_s: float = 0.0


@dataclass(frozen=True)
class Usage:
    """The peaks are the kernel's high-water marks of resident memory, but for `together_mb`, which is polled."""

    cost: Cost
    main_mb: float
    worker_mb: float
    together_mb: float
    phases: Mapping[str, Phase]


Measured = TypeVar("Measured", bound=Usage)


def measure(command: Sequence[str | Path], phase_ends: Mapping[str, str] | None = None) -> Usage:
    """Runs the command to its end. phase_ends: by phase, the pattern of the line on standard error that ends it."""
    # Without bytecode every process compiles its imports again, which no installation does.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        assert process.stderr is not None
        watch, said = _Watch(process.pid), []
        for line in process.stderr:
            said.append(line)
            for phase, pattern in (phase_ends or {}).items():
                if re.match(pattern, line):
                    watch.end_phase(phase)
        _, status, used = os.wait4(process.pid, 0)
        usage = watch.finish(used.ru_utime + used.ru_stime)
    if status:
        raise BenchmarkError(f"`{' '.join(map(str, command))}` failed:\n{''.join(said[-20:])}")
    return usage


def quickest(*runs: Callable[[], Measured], repeats: int) -> list[Measured]:
    """Of each, the repeat with the least CPU time. They take turns, so that a slow spell of the machine meets all.

    Other guests of a shared host can add half to a run's time, and nothing makes a run too fast.
    """
    rounds = [[run() for run in runs] for _ in range(repeats)]
    return [min(results, key=lambda result: result.cost.cpu_s) for results in zip(*rounds, strict=True)]


class _Watch:
    """Polls a process and its descendants from a thread."""

    def __init__(self, pid: int) -> None:
        self._root, self._started = psutil.Process(pid), time.monotonic()
        self._peaks_mb: dict[int, float] = {}
        self._together_mb = self._phase_mb = self._main_s = 0.0
        self._phases: dict[str, Phase] = {}
        self._before = Cost(0, 0)
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._poll, daemon=True)
        self._thread.start()

    def end_phase(self, name: str) -> None:
        cpu_s = 0.0
        for process in self._processes():
            with suppress(psutil.NoSuchProcess):
                cpu_s += sum(process.cpu_times()[:4])  # its own, and that of its children that have ended
        now = Cost(cpu_s, time.monotonic() - self._started)
        main_s = sum(self._root.cpu_times()[:2])
        self._phases[name] = Phase(now - self._before, self._phase_mb, main_s - self._main_s)
        self._before, self._phase_mb, self._main_s = now, 0.0, main_s

    def finish(self, cpu_s: float) -> Usage:
        cost = Cost(cpu_s, time.monotonic() - self._started)
        self._over.set()
        self._thread.join()
        main_mb = self._peaks_mb.pop(self._root.pid, 0.0)
        return Usage(cost, main_mb, max(self._peaks_mb.values(), default=0.0), self._together_mb, self._phases)

    def _processes(self) -> list[psutil.Process]:
        try:
            return [self._root, *self._root.children(recursive=True)]
        except psutil.NoSuchProcess:
            return []

    def _poll(self) -> None:
        while not self._over.wait(POLL_S):
            held_mb = []
            for process in self._processes():
                with suppress(OSError):
                    status = Path(f"/proc/{process.pid}/status").read_text()
                    if sizes := re.search(r"VmHWM:\s*(\d+) kB\s*VmRSS:\s*(\d+) kB", status):
                        self._peaks_mb[process.pid] = int(sizes[1]) * 1024 / MB
                        held_mb.append(int(sizes[2]) * 1024 / MB)
            self._together_mb = max(self._together_mb, sum(held_mb))
            self._phase_mb = max([self._phase_mb, *held_mb])
