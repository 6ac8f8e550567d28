"""What a case is given: commands to run, interleaved rounds, and rows to report."""
import contextlib
import json
import os
import shlex
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from bench.results import Row, Series, Target

T = TypeVar("T")
Word = str | int | Path

ROOT = Path(__file__).resolve().parents[1]
PAGE = 4096
MIB = 1 << 20


class Failure(Exception):
    """A workload failed, or did not do what the case set out to measure."""


@dataclass(frozen=True)
class Outcome:
    stdout: str
    stderr: str
    seconds: float
    totals: dict[str, Any] = field(default_factory=dict)  # what `--stats` wrote, for a paged run


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Failure(complaint)


@dataclass
class Bench:
    build: Path
    scratch: Path  # an empty folder on disk, removed after the case
    quick: bool = False  # only check that the case works
    rounds: int | None = None  # overrides what the case asks for
    release: Path | None = None  # the build folder of an earlier release
    runs_release: bool = False
    prefix: Sequence[Word] = ()  # goes before `memtide run`
    rows: list[Row] = field(default_factory=list)

    @property
    def memtide(self) -> Path:
        return (self.release if self.release and self.runs_release else self.build) / "memtide"

    def program(self, name: str) -> Path:
        """The workload built from bench/NAME.c."""
        return self.build / "bench" / name

    def size(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    @contextlib.contextmanager
    def started(self, *command: Word,
                env: Mapping[str, str] | None = None) -> Iterator["subprocess.Popen[str]"]:
        """A command on pipes, in the scratch folder. Its process group is killed on leaving the block."""
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("MEMTIDE_")}
        with subprocess.Popen([str(word) for word in command], env={**inherited, **(env or {})},
                              cwd=self.scratch, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                              stderr=subprocess.PIPE, text=True, errors="replace",
                              start_new_session=True) as process:
            try:
                yield process
            finally:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)

    def run(self, *command: Word, env: Mapping[str, str] | None = None, timeout: float = 300) -> Outcome:
        """Runs a command to its end, which must be status 0."""
        start = time.perf_counter()
        with self.started(*command, env=env) as process:
            stdout, stderr = process.communicate(timeout=timeout)
            seconds = time.perf_counter() - start
        require(process.returncode == 0, f"{shlex.join(map(str, command))} ended with status "
                f"{process.returncode}: {stdout[-200:]} {stderr[-1000:]}")
        return Outcome(stdout, stderr, seconds)

    def paged(self, options: Sequence[Word], *command: Word, env: Mapping[str, str] | None = None,
              timeout: float = 300) -> Outcome:
        """Runs a command under `memtide run OPTIONS`, and reads its totals."""
        stats = self.scratch / "stats.json"
        stats.unlink(missing_ok=True)
        outcome = self.run(*self.prefix, self.memtide, "run", "--quiet", "--stats", stats, *options, "--",
                           *command, env=env, timeout=timeout)
        return Outcome(outcome.stdout, outcome.stderr, outcome.seconds, json.loads(stats.read_text()))

    def interleave(self, variants: Mapping[str, Callable[[], T]], rounds: int = 5) -> dict[str, list[T]]:
        """Runs each variant once a round. The order rotates, so that none always runs first."""
        names = list(variants)
        samples: dict[str, list[T]] = {name: [] for name in names}
        for done in range(self.rounds or self.size(rounds, 1)):
            first = done % len(names)
            for name in names[first:] + names[:first]:
                samples[name].append(variants[name]())
        return samples

    def measure(self, unit: str, variants: Mapping[str, Callable[[], float]],
                rounds: int = 5) -> dict[str, Series]:
        """`interleave`, for variants that each give one figure."""
        return {name: Series(name, unit, samples)
                for name, samples in self.interleave(variants, rounds).items()}

    def report(self, label: str, measured: Series, against: Series | None = None,
               target: Target | None = None) -> None:
        """Adds a row to the table. The label is Markdown."""
        row = Row(label, measured, against, target)
        row.cells()  # A row that cannot be shown fails its own case, not the whole table.
        self.rows.append(row)
