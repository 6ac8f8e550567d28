"""The programs that are studied, and their inputs."""
import random
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from bench.harness import ROOT

JOBS = ROOT / "bench" / "jobs"
ENVIRONMENT = {"LC_ALL": "C", "PYTHONHASHSEED": "0", "PERL_HASH_SEED": "0", "PATH": "/usr/bin:/bin"}
SOCKET = "server.socket"


@dataclass(frozen=True)
class Job:
    name: str
    command: list[str]
    requests: str | None = None  # for a server: the file that a client, which is not paged, sends to SOCKET


def write_words(path: Path, lines: int) -> None:
    generator = random.Random(1)
    path.write_text("".join(" ".join(f"w{int(generator.paretovariate(0.35))}" for _ in range(6)) + "\n"
                            for _ in range(lines)))


def write_records(path: Path, lines: int, line_bytes: int) -> None:
    generator = random.Random(1)
    path.write_text("".join(generator.randbytes(line_bytes // 2).hex() + "\n" for _ in range(lines)))


def write_requests(path: Path, keys: int) -> None:
    """Fills the server, then reads and rewrites keys. A few are popular, and which those are drifts."""
    generator = random.Random(1)
    with path.open("w") as file:
        for key in range(keys):
            file.write(f"SETRANGE {key} 1000 x\r\n")
        for done in range(2 * keys):
            key = (int(keys * generator.random() ** 5) + done // 8) % keys
            file.write(f"GETRANGE {key} 990 1000\r\n" if done % 5 else f"SETRANGE {key} 1000 y\r\n")
        file.write("SHUTDOWN NOSAVE\r\n")


def python(lines: int) -> Job:
    return Job("Python", [sys.executable, "-S", str(JOBS / "words.py"), str(lines)])


def sqlite(rows: int) -> Job:
    return Job("SQLite",
               ["sqlite3", ":memory:", f".parameter set @rows {rows}", f".read '{JOBS / 'table.sql'}'"])


def sort(file: str) -> Job:
    return Job("sort", ["sort", "--parallel=1", "--buffer-size=256M", file])


def small(folder: Path) -> list[Job]:
    """Small enough to be run live in every cell of a grid."""
    write_words(folder / "long.txt", 60_000)
    write_records(folder / "posts.txt", 4_000, 1024)
    (folder / "small.cc").write_text("#include <vector>\nvoid f(std::vector<int> &v) { v.push_back(1); }\n")
    index = '$by{substr $_, 0, 2} .= $_; push @all, uc; END { print map(length, values %by), sort @all }'
    groups = "[inputs | {key: .[:2], text: ., parts: [.[2:300], .[300:]]}] | group_by(.key) | map(length)"
    return [python(6_000), sqlite(20_000), sort("long.txt"),
            Job("g++", ["g++", "-O1", "-S", "-o", "-", "small.cc"]),
            Job("Perl", ["perl", "-ne", index, "posts.txt"]),
            Job("jq", ["jq", "--raw-input", "--null-input", groups, "posts.txt"])]


def large(folder: Path) -> list[Job]:
    write_records(folder / "records.txt", 13_500, 4000)
    write_requests(folder / "requests.txt", 45_000)
    if not (folder / "cache").exists():
        subprocess.run(["go", "build", "-o", "cache", JOBS / "cache.go"], cwd=folder, check=True)
    return [sqlite(105_000), sort("records.txt"),
            Job("Redis", ["redis-server", "--port", "0", "--unixsocket", SOCKET, "--save", "", "--hz", "1",
                          "--logfile", "/dev/null"], "requests.txt"),
            Job("Node", ["node", "--single-threaded", "--predictable", str(JOBS / "orders.js"), "60000"]),
            Job("Go", ["env", "GOMAXPROCS=1", "./cache", "21000"])]
