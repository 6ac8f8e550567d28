"""Other people's programs and checks, paged hard. As a script, it is `make compat`."""
import argparse
import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

from ordinary import AS_NOBODY, copy_build, public_folder
from support import ROOT, run, started, wait_until

SOURCES = ROOT / "tests/programs/real"
LIMIT_SECONDS = 600

# Each stressor has a count of operations, so that its work does not depend on the machine's speed.
SHORT_STRESSORS = {
    "vm": "--vm-ops 300 --vm-bytes 2M",
    "mmap": "--mmap-ops 2 --mmap-bytes 2M --mmap-mprotect",
    "mremap": "--mremap-ops 1 --mremap-bytes 2M",
    "malloc": "--malloc-ops 400 --malloc-max 256 --malloc-pthreads 2",
    "fork": "--fork-ops 20",
    "pthread": "--pthread-ops 100 --pthread-max 16",
}
STRESSORS = {
    **SHORT_STRESSORS,
    "vm": "--vm-ops 2000 --vm-bytes 2M",
    "mmap": "--mmap-ops 4 --mmap-bytes 4M --mmap-mprotect",
    "malloc": "--malloc-ops 2000 --malloc-max 512 --malloc-pthreads 4",
    "bigheap": "--bigheap-ops 200",
    "madvise": "--madvise-ops 2",
    "mmapmany": "--mmapmany-ops 5000",
    "pagemove": "--pagemove-ops 1 --pagemove-bytes 2M",
    "shm": "--shm-ops 2 --shm-bytes 1M --shm-objs 4",
    "vm-rw": "--vm-rw-ops 5 --vm-rw-bytes 2M",
    "vm-splice": "--vm-splice-ops 100 --vm-splice-bytes 1M",
    "exec": "--exec-ops 20 --exec-max 2",
    "vfork": "--vfork-ops 100",
}
# These touch too little to refault by themselves, so they run together, and contend with vm for the capacity.
SMALL_STRESSORS = {
    "vm": SHORT_STRESSORS["vm"],
    "brk": "--brk-ops 5000",
    "clone": "--clone-ops 100 --clone-max 8",
    "daemon": "--daemon-ops 50",
    "futex": "--futex-ops 1000",
    "kill": "--kill-ops 200",
    "mincore": "--mincore-ops 50",
    "mlock": "--mlock-ops 500",
    "mmapaddr": "--mmapaddr-ops 500",
    "mmapfixed": "--mmapfixed-ops 10",
    "mprotect": "--mprotect-ops 2000",
    "msync": "--msync-ops 100 --msync-bytes 2M",
    "sigsegv": "--sigsegv-ops 1000",
    "spawn": "--spawn-ops 20",
    "stack": "--stack-ops 3",
    "wait": "--wait-ops 200",
    "zombie": "--zombie-ops 50 --zombie-max 10",
}


class Trial:
    """Root runs the programs as nobody: some refuse root, and stress-ng would use its powers."""

    def __init__(self, folder, long, options):
        self.folder, self.long, self.options = folder, long, options
        self.memtide = copy_build(folder)
        self.is_root = os.geteuid() == 0
        self.capacity = None
        self.env = {}

    def under_memtide(self, capacity, *options):
        self.capacity = capacity
        return [self.memtide, "run", "--quiet", "--stats", self.folder / "stats.json", "--capacity", capacity,
                *(["--user", "nobody"] if self.is_root else []), *options, *self.options, "--"]

    def run(self, *command):
        return run(*command, cwd=self.folder, timeout=LIMIT_SECONDS, env={"MAKEFLAGS": "", **self.env})

    def native(self, *command):
        return self.run(*(AS_NOBODY if self.is_root else []), *command)

    def paged(self, capacity, *command):
        return self.run(*self.under_memtide(capacity), *command)

    def same_output(self, capacity, *command):
        assert self.paged(capacity, *command).stdout == self.native(*command).stdout != ""

    @contextlib.contextmanager
    def server(self, capacity, *command):
        """The block must make the server stop."""
        output = self.folder / "server.txt"
        with output.open("w") as file, started(*self.under_memtide(capacity), *command, cwd=self.folder,
                                               stdout=file, stderr=file) as process:
            yield
            assert process.wait(LIMIT_SECONDS) == 0, output.read_text()


def stress(trial, capacity, stressors):
    options = " ".join(f"--{name} 1 {options}" for name, options in stressors.items()).split()
    result = trial.paged(capacity, "stress-ng", "--verify", "--verbose",
                         "--metrics-brief", "--timeout", "300", *options)
    report = result.stdout + result.stderr
    assert " successful run" in report and not re.search("fail:|child died|is ended", report), report
    for name in stressors:
        assert re.search(rf"\] {name} +[1-9]", report), f"{name} did no work: {report}"


def stressor(name):
    return lambda trial: stress(trial, "128K", {name: (STRESSORS if trial.long else SHORT_STRESSORS)[name]})


def memtester(trial):
    program = shutil.which("memtester", path=f"{os.environ['PATH']}:/usr/sbin")
    # The short form keeps the stuck address test and the first eight others.
    result = trial.run("env", f"MEMTESTER_TEST_MASK={0 if trial.long else 0xff}",
                       *trial.under_memtide("128K", "--ignore-mlock"), program, "256K", "1")
    assert "Done." in result.stdout and "FAILURE" not in result.stdout + result.stderr


def redis(trial):
    socket = trial.folder / "redis.sock"
    requests = 50000 if trial.long else 4000

    def ask(*words):
        return trial.native("redis-cli", "-s", socket, *words).stdout.strip()

    def load(tests):
        trial.native("redis-benchmark", "-s", socket, "-n", requests, "-r", requests, "-d", 500,
                     "-P", 16, "-c", 4, "-t", tests)

    with trial.server("8M" if trial.long else "2M", "redis-server", "--port", 0, "--unixsocket", socket,
                      "--save", "", "--enable-debug-command", "yes"):
        wait_until(lambda: run("redis-cli", "-s", socket, "ping", status=None).stdout == "PONG\n")
        load("set,get,lpush,sadd")
        digest = ask("debug", "digest")
        assert "started" in ask("bgsave")
        load("set")
        wait_until(lambda: "rdb_bgsave_in_progress:0" in ask("info", "persistence"), LIMIT_SECONDS)
        assert "RDB looks OK" in trial.native("redis-check-rdb", "dump.rdb").stdout
        # The snapshot holds the data as they were at the fork, and none of the later writes.
        assert ask("debug", "digest") != digest
        assert ask("debug", "reload", "nosave") == "OK" and ask("debug", "digest") == digest
        ask("shutdown", "nosave")


def postgresql(trial):
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
    where = ["-h", trial.folder, "-U", "paged"]
    trial.native(programs / "initdb", "--no-sync", "--no-locale", "-A", "trust", "-U", "paged", "-D", "data")
    with trial.server("4M", programs / "postgres", "-D", "data", "-k", trial.folder,
                      "-c", "listen_addresses=", "-c", "fsync=off"):
        wait_until(lambda: run(programs / "pg_isready", *where, status=None).returncode == 0, LIMIT_SECONDS)
        trial.native(programs / "pgbench", *where, "--initialize", "--scale", 2, "postgres")
        report = trial.native(programs / "pgbench", *where, "--client", 4, "--transactions", 200, "postgres")
        assert "processed: 800/800" in report.stdout
        sums = trial.native(programs / "psql", *where, "-Atc", """select sum(abalance) from pgbench_accounts
            union all select sum(bbalance) from pgbench_branches
            union all select sum(delta) from pgbench_history""", "postgres").stdout.split()
        assert len(sums) == 3 and len(set(sums)) == 1
        trial.native(programs / "pg_amcheck", *where, "--install-missing", "--heapallindexed", "postgres")
        trial.native(programs / "pg_ctl", "stop", "-D", "data")


def node(trial):
    trial.same_output("64M", "node", "churn.js")


def java(trial):
    trial.native("javac", "Churn.java")
    trial.same_output("32M", "java", "-Xmx128m", "Churn")


def make(trial):
    command = ["make", "-j2", "--always-make", "CXXFLAGS=-O1 -DLARGE" if trial.long else "CXXFLAGS=-O0"]
    trial.native(*command)
    native = (trial.folder / "words").read_bytes()
    (trial.folder / "words").unlink()
    trial.paged("64M" if trial.long else "16M", *command)
    assert (trial.folder / "words").read_bytes() == native and trial.native("./words").stdout == "1000\n"


def use_go(trial):
    """Nobody has no home, and nothing may be fetched."""
    trial.env = {"GOCACHE": str(trial.folder / "cache"), "GOPATH": str(trial.folder / "go"), "GOPROXY": "off",
                 "GOFLAGS": "-buildvcs=false"}


def go_test(package):
    def check_package(trial):
        use_go(trial)
        source = trial.native("go", "list", "-f", "{{.Dir}}", package).stdout.strip()
        trial.native("go", "test", "-vet=off", "-c", "-o", "tests", package)
        report = trial.paged("4M", "env", "-C", source, f"PWD={source}", trial.folder / "tests",
                             "-test.short", "-test.v").stdout
        assert report.count("--- PASS") > 5 and report.endswith("\nPASS\n"), report
    return check_package


def go_build(trial):
    use_go(trial)
    trial.native("go", "build", "-o", "native", "hello.go")
    shutil.rmtree(trial.folder / "cache")
    trial.paged("16M", "go", "build", "-o", "paged", "hello.go")
    assert (trial.folder / "paged").read_bytes() == (trial.folder / "native").read_bytes()


def busybox(trial):
    assert "INTERP" not in run("readelf", "-l", shutil.which("busybox")).stdout, "this is not busybox-static"
    trial.same_output("2M", "busybox", "sh", "-ec", """busybox seq 100000 | busybox sort -r |
        busybox awk '{ seen[$1] = NR } END { for (n in seen) print n, seen[n] }' | busybox gzip |
        busybox sha256sum""")


def mpi(trial):
    trial.env = {"UCX_TLS": "self,sm"}
    trial.native("mpicc.mpich", "-O2", "-o", "ranks", "ranks.c")
    trial.same_output("16M", "mpiexec.mpich", "-launcher", "fork", "-hosts", "127.0.0.1", "-iface", "lo",
                      "-n", 2, "./ranks")


def python_test(name):
    """Some of these fail natively in a container, so only new failures count."""
    def failures(report):
        assert re.search(r"^Ran [1-9]\d* tests", report, re.M), report[-3000:]
        return set(re.findall(r"^(?:FAIL|ERROR): (.*)", report, re.M))

    def check_module(trial):
        command = ["sh", "-c", f'"$0" -m unittest test.{name} 2>&1; true', sys.executable]
        report = trial.paged("8M" if name == "test_select" else "12M", *command).stdout
        if failures(report):
            assert failures(report) <= failures(trial.native(*command).stdout), report[-6000:]
    return check_module


PROGRAMS = {**{f"stress-ng:{name}": stressor(name) for name in STRESSORS},
            "stress-ng:others": lambda trial: stress(trial, "2M", SMALL_STRESSORS),
            **{f"go:{package}": go_test(package) for package in ("runtime/debug", "os/exec", "os/signal")},
            "go:build": go_build,
            **{f"python:{name}": python_test(f"test_{name}")
               for name in ("os", "posix", "subprocess", "signal", "select", "mmap")},
            **{program.__name__: program
               for program in (memtester, redis, postgresql, node, java, make, busybox, mpi)}}
SHORT_FORM = [*(f"stress-ng:{name}" for name in SHORT_STRESSORS), "memtester", "redis", "make"]


def check(name, long, options=()):
    """The capacity and the totals of a clean run."""
    with public_folder() as folder:
        for source in SOURCES.iterdir():
            Path(shutil.copy(source, folder)).chmod(0o644)
        trial = Trial(folder, long, options)
        PROGRAMS[name](trial)
        totals = json.loads((folder / "stats.json").read_text())
    assert totals["refaults"] > 0 and totals["unpaged_programs"] == 0, totals
    return trial.capacity, totals


def main():
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to memtide run.")
    parser.add_argument("--only", default="", metavar="PATTERN", help="the programs whose names match")
    arguments, options = parser.parse_known_args()
    names = [name for name in PROGRAMS if re.search(arguments.only, name)]
    if not names:
        parser.error(f"no program matches; choose from {', '.join(PROGRAMS)}")
    failed = []
    print(f"{'program':22}{'capacity':>9}{'processes':>11}{'refaults':>10}{'seconds':>9}", flush=True)
    for name in names:
        start = time.monotonic()
        try:
            capacity, totals = check(name, True, options)
            print(f"{name:22}{capacity:>9}{totals['processes']:11}{totals['refaults']:10}"
                  f"{time.monotonic() - start:9.1f}", flush=True)
        except (AssertionError, subprocess.TimeoutExpired):
            failed.append(name)
            print(f"{name:22}FAILED", flush=True)
            sys.excepthook(*sys.exc_info())
    sys.exit(f"compat: failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
