"""Runs jobs under memtide, and keeps each result in a folder, so that an interrupted study goes on."""
import contextlib
import hashlib
import json
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.harness import PAGE, Word, require
from bench.study.jobs import ENVIRONMENT, SOCKET, Job

LIMIT = ["timeout", "-s", "KILL", "1800"]


def digest(words: Sequence[Word]) -> str:
    return hashlib.sha256(repr([str(word) for word in words]).encode()).hexdigest()[:16]


def load_server(server: "subprocess.Popen[bytes]", folder: Path, requests: str) -> bytes:
    """Gives its replies."""
    with socket.socket(socket.AF_UNIX) as client, contextlib.chdir(folder):
        while client.connect_ex(SOCKET):
            require(server.poll() is None, "the server ended before it listened")
            time.sleep(0.05)
        *lines, last = Path(requests).read_bytes().splitlines(keepends=True)
        sender = threading.Thread(target=client.sendall, args=[b"".join(lines) + b"PING\r\n"])
        sender.start()
        replies = b"".join(iter(client.makefile("rb").readline, b"+PONG\r\n"))
        sender.join()
        client.sendall(last)
        return replies


@dataclass(frozen=True)
class Lab:
    build: Path
    folder: Path

    def kept(self, key: Sequence[Word], measure: Callable[[], Any]) -> Any:
        path = self.folder / f"{digest(key)}.json"
        if not path.exists():
            path.write_text(json.dumps(measure()))
        return json.loads(path.read_text())

    def execute(self, job: Job, *prefix: Word) -> dict[str, Any]:
        start = time.perf_counter()
        with subprocess.Popen([*LIMIT, *map(str, prefix), *job.command], cwd=self.folder, env=ENVIRONMENT,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as process:
            replies = load_server(process, self.folder, job.requests) if job.requests else b""
            output = replies + process.communicate()[0]
        require(process.returncode == 0, f"{job.name} ended with status {process.returncode}")
        return {"seconds": time.perf_counter() - start, "output": hashlib.sha256(output).hexdigest()}

    def native(self, job: Job) -> dict[str, Any]:
        return dict(self.kept(job.command, lambda: self.execute(job)))

    def paged(self, job: Job, verb: str, *options: Word) -> dict[str, Any]:
        """What the verb writes for --stats, and its time. The job's output must be the native one."""
        def measure() -> dict[str, Any]:
            print(f"study: {job.name}: {verb}", *options, file=sys.stderr, flush=True)
            outcome = self.execute(job, self.build / "memtide", verb, "-q", "--stats=stats.json",
                                   *options, "--")
            require(outcome["output"] == self.native(job)["output"], f"{job.name} printed something else")
            return outcome | dict(json.loads((self.folder / "stats.json").read_text()))

        return dict(self.kept([verb, *options, *job.command], measure))

    def memtide(self, *arguments: Word) -> str:
        return subprocess.run([*LIMIT, self.build / "memtide", *map(str, arguments)], cwd=self.folder,
                              env=ENVIRONMENT, stdout=subprocess.PIPE, text=True, check=True).stdout

    def trace(self, job: Job) -> tuple[str, dict[str, Any]]:
        """Its file, and the totals of the run that made it."""
        file = f"{job.name}-{digest(job.command)}.trace"
        return file, self.paged(job, "run", f"--trace={file}")

    def peak_pages(self, job: Job) -> int:
        return int(self.paged(job, "run")["peak_paged_bytes"]) // PAGE

    def predict(self, file: str, policies: Sequence[str], *options: Word) -> dict[str, dict[str, Any]]:
        """The rows of `sim --live`, by policy."""
        words = ["sim", file, "--live", "--quiet", "--json", "--jobs=1", "-p", ",".join(policies), *options]
        return {row["policy"]: row for row in self.kept(words, lambda: json.loads(self.memtide(*words)))}
