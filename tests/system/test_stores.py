"""Real programs through every store. tests/unit/test_store.c has the contract of each call."""
import contextlib
import json
import re
import signal
import socket
import sys

import pytest

from ordinary import needs_root, privately
from support import BUILD, MEMTIDE, MIB, ROOT, memtide, paged, refused, run, started, wait_until

FAMILY = [sys.executable, "-S", ROOT / "tests/data/family.py"]
TIGHT = ["--capacity", "5M", "--policy", "fifo", "--readahead"]
PLUG_IN = BUILD / "examples/trim_store.so"

# Fills memory, then checks all of it for each line that it is given.
KEEPER = [sys.executable, "-S", "-c", """
import sys
blocks = [b"%08d" % i * 512 for i in range(1400)]
print("full", flush=True)
for line in sys.stdin:
    print(all(block == b"%08d" % i * 512 for i, block in enumerate(blocks)), flush=True)
"""]


@pytest.fixture(scope="module")
def native():
    return run(*FAMILY).stdout


@contextlib.contextmanager
def serving(folder, *command):
    """A server that writes `pid` in the folder once it listens."""
    for name in "pid", "socket":
        (folder / name).unlink(missing_ok=True)
    with started(*command, cwd=folder) as server:
        wait_until(lambda: (folder / "pid").exists() or server.poll() is not None)
        assert server.poll() is None, server.stderr.read()
        yield server


def nbdkit(folder, *arguments):
    return serving(folder, "nbdkit", "-f", "-U", "socket", "-P", "pid", *arguments)


def nbd_store(folder):
    return ["--store", f"nbd+unix:///?socket={folder}/socket", "--store-overwrite"]


def make_disk(folder):
    with (folder / "disk").open("wb") as disk:
        disk.truncate(128 * MIB)
    return folder / "disk"


def fetched(totals):
    return totals["refaults"] + totals["prefetched"]


def check_family(folder, native, *options, **how):
    result, totals = paged(folder, ["--capacity", "7M", "--policy", "fifo", *options], *FAMILY, **how)
    assert (result.stdout, result.stderr) == (native, "")
    assert totals["processes"] == 4 and totals["store_errors"] == 0
    assert fetched(totals) > 2000 and totals["writebacks"] > 1000
    assert totals["store_data_bytes"] > 2 * MIB
    return totals


@pytest.mark.parametrize("store", ["file", "direct", "ram"])
def test_native_output_through_a_file(tmp_path, native, store):
    check_family(tmp_path, native, "--store", store)


@pytest.mark.parametrize("store, least_ratio", [("lz4", 2), ("zstd", 3), (PLUG_IN, 0.99)])
def test_native_output_through_a_store_that_counts(tmp_path, native, store, least_ratio):
    totals = check_family(tmp_path, native, "--store", store)
    # The digits in each of the program's blocks alone carry about a sixteenth of a page.
    assert least_ratio < totals["store_data_bytes"] / totals["store_own_bytes"] < 16


def test_native_output_through_nbdkit_on_loopback(tmp_path, native):
    with socket.socket() as placeholder:
        placeholder.bind(("127.0.0.1", 0))
        port = placeholder.getsockname()[1]
    with serving(tmp_path, "nbdkit", "-f", "-i", "127.0.0.1", "-p", port, "-P", "pid", "memory", "1G"):
        check_family(tmp_path, native, "--store", f"nbd://127.0.0.1:{port}", "--store-overwrite",
                     "--readahead")


def test_native_output_through_qemu_nbd(tmp_path, native):
    with serving(tmp_path, "qemu-nbd", "--format=raw", "--discard=unmap", f"--socket={tmp_path}/socket",
                 f"--pid-file={tmp_path}/pid", "--persistent", make_disk(tmp_path)):
        wait_until((tmp_path / "socket").exists)
        check_family(tmp_path, native, *nbd_store(tmp_path))


def test_pages_travel_over_tls(tmp_path):
    (tmp_path / "keys").write_text("tester:" + "5a" * 32 + "\n")
    uri = f"nbds+unix://tester@/?socket={tmp_path}/socket&tls-psk-file={tmp_path}/keys"
    with nbdkit(tmp_path, "--tls=require", "--tls-psk=keys", "memory", "64M"):
        result, totals = paged(tmp_path, [*TIGHT, "--store", uri, "--store-overwrite"], *KEEPER, input="\n")
    assert result.stdout == "full\nTrue\n" and fetched(totals) > 1000


def test_the_summary_gives_the_ratio():
    summary = memtide("run", *TIGHT, "--store", "lz4", *KEEPER).stderr
    assert re.search(r"compressed .* into .*, a ratio of \d", summary)


@pytest.mark.parametrize("store", ["file", "direct", "ram", "lz4", "zstd", PLUG_IN, "nbd"])
def test_a_full_store_loses_nothing(tmp_path, store):
    with nbdkit(tmp_path, "memory", "64M"):
        options = nbd_store(tmp_path) if store == "nbd" else ["--store", store]
        result, totals = paged(tmp_path, [*TIGHT, "--store-limit", "1.5M", *options], *KEEPER, input="\n")
    assert result.stdout == "full\nTrue\n"
    assert "it is full" in result.stderr and len(result.stderr.splitlines()) == 1
    assert MIB / 2 <= totals["store_data_bytes"] <= MIB and totals["over_capacity_bytes"] > 0


@needs_root
def test_a_full_disk_loses_nothing(tmp_path):
    result = run(*privately('mount -t tmpfs -o size=1M tmpfs "$1"', tmp_path), MEMTIDE, "run", "-q", *TIGHT,
                 f"--store=file:{tmp_path}", *KEEPER, input="\n")
    assert result.stdout == "full\nTrue\n" and "No space left" in result.stderr


@contextlib.contextmanager
def keeper(folder, timeout):
    with started(MEMTIDE, "run", "-q", *TIGHT, "--stats", folder / "stats", *nbd_store(folder), *KEEPER,
                 env={"MEMTIDE_NBD_TIMEOUT": timeout}) as program:
        assert program.stdout.readline() == "full\n"
        yield program


def ask(program):
    print(file=program.stdin, flush=True)


def check_survives(program, folder):
    assert program.communicate(timeout=60) == ("True\n", "") and program.returncode == 0
    assert fetched(json.loads((folder / "stats").read_text())) > 1000


def check_ends(program, cause):
    """It may meet the fault and end before it is asked."""
    out, err = program.communicate("\n", timeout=60)
    assert (out, program.returncode) == ("", 125)
    assert cause in err.splitlines()[-1]


def test_a_restarted_server_with_its_pages_is_used_again(tmp_path):
    with contextlib.ExitStack() as stack:
        with nbdkit(tmp_path, "file", make_disk(tmp_path)):
            program = stack.enter_context(keeper(tmp_path, "30s"))
        ask(program)
        with nbdkit(tmp_path, "file", "disk"):
            check_survives(program, tmp_path)


@pytest.mark.parametrize("size", ["64M", "8M"], ids=["same size", "smaller"])
def test_a_server_that_comes_back_empty_ends_the_program(tmp_path, size):
    with contextlib.ExitStack() as stack:
        with nbdkit(tmp_path, "memory", "64M"):
            program = stack.enter_context(keeper(tmp_path, "30s"))
        with nbdkit(tmp_path, "memory", size):
            check_ends(program, "came back without this run's pages")


@pytest.mark.parametrize("blow, cause", [(signal.SIGSTOP, "does not answer"), (signal.SIGKILL, "refused")])
def test_a_server_that_stays_away_ends_the_program(tmp_path, blow, cause):
    with nbdkit(tmp_path, "memory", "64M") as server, keeper(tmp_path, "5s") as program:
        server.send_signal(blow)
        check_ends(program, cause)


def test_a_stalled_connection_is_replaced(tmp_path):
    disk = make_disk(tmp_path)
    with nbdkit(tmp_path, "file", disk) as first, keeper(tmp_path, "6s") as program:
        first.send_signal(signal.SIGSTOP)
        with nbdkit(tmp_path, "file", disk):
            ask(program)
            check_survives(program, tmp_path)


def test_passing_errors_are_tried_again(tmp_path):
    log = tmp_path / "log"
    with nbdkit(tmp_path, "--filter=log", "--filter=error", "memory", "64M", f"logfile={log}", "error=EIO",
                "error-rate=100%", f"error-file={tmp_path}/failing"), keeper(tmp_path, "30s") as program:
        (tmp_path / "failing").touch()
        ask(program)
        wait_until(lambda: log.read_text().count("error=EIO") > 1)
        (tmp_path / "failing").unlink()
        check_survives(program, tmp_path)


def test_an_export_that_is_overwritten_meanwhile_ends_the_program(tmp_path):
    with nbdkit(tmp_path, "file", make_disk(tmp_path)), keeper(tmp_path, "30s") as program:
        with (tmp_path / "disk").open("r+b") as disk:
            disk.write(b"other" * 4 * MIB)
        check_ends(program, "checksum")


def test_an_export_is_untouched_without_consent(tmp_path):
    disk = make_disk(tmp_path)
    with nbdkit(tmp_path, "file", disk):
        options = nbd_store(tmp_path)[:2]
        assert "--store-overwrite" in refused("run", *options, "true")
        assert "128 MiB" in memtide("doctor", *options, "store").stdout
    assert disk.stat().st_blocks == 0


@pytest.mark.parametrize("arguments, cause", [
    (["-r", "memory", "64M"], "read-only"),
    (["memory", "1M"], "2 MiB or more"),
    (["full", "64M"], "No space left"),
])
def test_a_useless_export_is_refused(tmp_path, arguments, cause):
    with nbdkit(tmp_path, *arguments):
        assert cause in refused("run", *nbd_store(tmp_path), "true")


def test_a_server_that_never_speaks_is_refused(tmp_path):
    with socket.socket(socket.AF_UNIX) as silent:
        silent.bind(str(tmp_path / "socket"))
        silent.listen()
        assert "does not answer" in refused("run", *nbd_store(tmp_path), "true",
                                            env={"MEMTIDE_NBD_TIMEOUT": "300ms"})


@pytest.mark.parametrize("timeout", ["soon", "0", "-1s", "100000min"])
def test_a_bad_timeout_is_refused(tmp_path, timeout):
    line = refused("run", *nbd_store(tmp_path), "true", env={"MEMTIDE_NBD_TIMEOUT": timeout})
    assert "MEMTIDE_NBD_TIMEOUT" in line and timeout in line


@pytest.mark.parametrize("options, words", [
    (["--store", "zram"], ["'zram'", "lz4"]),
    (["--store", "lz4:9"], ["'lz4'", "--store-limit"]),
    (["--store", "file:missing"], ["'missing'", "No such file"]),
    (["--store", "file:text.so"], ["'text.so'", "Not a directory"]),
    (["--store", "direct:/dev/shm"], ["tmpfs", "direct:DIR"]),
    (["--store", "./"], ["file:DIR"]),
    (["--store", "missing.so"], ["missing.so", "No such file"]),
    (["--store", "text.so"], ["text.so", "-shared"]),
    (["--store", f"{PLUG_IN}:a:b"], ["trim store", "':a:b'"]),
    (["--store", "nbd+unix:///?socket=missing", "--store-overwrite"], ["cannot connect", "missing"]),
    (["--store", "nbd+unix:///", "--store-overwrite"], ["socket"]),
    (["--store-limit", "100K"], ["--store-limit", "1M"]),
])
def test_a_bad_store_is_refused_before_the_program_starts(tmp_path, options, words):
    (tmp_path / "text.so").write_text("not a library\n")
    (tmp_path / "log").write_text("kept")
    line = refused("run", "--log", "log", *options, "touch", "started", cwd=tmp_path)
    assert all(word in line for word in words), line
    assert not (tmp_path / "started").exists() and (tmp_path / "log").read_text() == "kept"


def build_plug_in(folder, old, new):
    source = (ROOT / "examples/trim_store.c").read_text()
    assert old in source
    run("cc", "-shared", "-fPIC", f"-I{ROOT}/include", "-o", folder / "a:b.so", "-xc", "-",
        input=source.replace(old, new))
    return folder / "a:b.so"


@pytest.mark.parametrize("old, new, cause", [
    ("memtide_store = {", "other = {", "must define 'memtide_store'"),
    (".version = MEMTIDE_STORE_VERSION", ".version = 99", "version 99"),
    (".read = trim_read,", "", "must set"),
])
def test_a_wrong_plug_in_is_refused(tmp_path, old, new, cause):
    assert cause in refused("run", "--store", build_plug_in(tmp_path, old, new), "true")


@pytest.mark.parametrize("fault, cause", [("page[9] ^= 1;", "checksum"), ("abort();", "store's process")])
def test_a_faulty_plug_in_never_gives_wrong_data(tmp_path, fault, cause):
    last_step = "memset(page + block->bytes, 0, PAGE - block->bytes);"
    plug_in = build_plug_in(tmp_path, last_step, last_step + fault)
    result = memtide("run", "-q", *TIGHT, "--store", plug_in, *KEEPER, input="\n", status=125, cwd=tmp_path)
    assert "False" not in result.stdout and cause in result.stderr


@needs_root
@pytest.mark.parametrize("store, library, package", [
    ("lz4", "liblz4.so.1", "liblz4-1"),
    ("nbd+unix:///?socket=missing", "libnbd.so.0", "libnbd0"),
])
def test_a_missing_library_names_its_package(store, library, package):
    hidden = privately('mount --bind /dev/null "$1"', f"/usr/lib/x86_64-linux-gnu/{library}")
    result = run(*hidden, MEMTIDE, "run", "--store", store, "--store-overwrite", "true", status=125)
    assert f"apt-get install {package}" in result.stderr
