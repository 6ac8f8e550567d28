"""The workloads that several cases share."""
import contextlib
import select
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from bench.harness import Bench, Word, require

US_A_FAULT = "us a fault"


def floor(bench: Bench, *path: Word) -> float:
    """A fault through one path of bench/floor.c."""
    return float(bench.run(bench.program("floor"), *path).stdout.split()[-2])


def baseline(bench: Bench) -> float:
    """A fault of the usual design: a sleeping handler on another core, which copies to and from a file."""
    return floor(bench, "sleep", "copy", "file")


def kernel_cycle(bench: Bench) -> float:
    """A fault with no pager at all: drop one page, touch another."""
    return float(bench.run(bench.program("cycle")).stdout.split()[-2])


@dataclass(frozen=True)
class Churn:
    us_a_touch: float
    touches: int
    faults: int  # of the touches alone
    seconds: float  # of the whole run
    totals: dict[str, Any]

    @property
    def us_a_fault(self) -> float:
        require(self.faults >= self.touches / 2, f"only {self.faults} of {self.touches} touches faulted")
        return self.us_a_touch * self.touches / self.faults


def churn(bench: Bench, options: Sequence[Word] = (), pattern: str = "random", *, touches: int = 20000,
          threads: int = 1, heap_mib: int = 128, capacity_mib: float = 16) -> Churn:
    """`churn PATTERN 128` in 16 MiB, under `memtide run OPTIONS`. A quick run has an eighth of each."""
    scale = bench.size(1, 8)
    outcome = bench.paged(["--capacity", f"{int(capacity_mib * 256) // scale}p", *options],
                          bench.program("churn"), pattern, heap_mib // scale, touches // scale, threads)
    us_a_touch, _, faults, _ = outcome.stdout.split()
    return Churn(float(us_a_touch), touches // scale, int(faults), outcome.seconds, outcome.totals)


@dataclass(frozen=True)
class Holder:
    """A live run of bench/hold.c, with its heap filled."""
    launcher: "subprocess.Popen[str]"
    pid: int

    def longest_touch_ms(self) -> float:
        print(file=self.launcher.stdin, flush=True)
        return float(next_line(self.launcher))


def next_line(process: "subprocess.Popen[str]", timeout: float = 120) -> str:
    assert process.stdout
    require(select.select([process.stdout], [], [], timeout)[0], f"no answer within {timeout} s")
    return process.stdout.readline()


@contextlib.contextmanager
def holding(bench: Bench, options: Sequence[Word], heap_mib: int) -> Iterator[Holder]:
    command: list[Word] = [bench.program("hold"), heap_mib]
    with bench.started(bench.memtide, "run", "--quiet", *options, "--", *command) as launcher:
        if pid := next_line(launcher):
            yield Holder(launcher, int(pid))
        _, complaint = launcher.communicate(timeout=120)
        require(pid and launcher.returncode == 0, f"hold ended with {launcher.returncode}: {complaint}")
