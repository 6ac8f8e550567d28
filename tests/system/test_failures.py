"""When something fails, the program goes on with its own bytes or is ended. It never sees others."""
import contextlib
import json
import os
import signal
import stat

import pytest

from actors import has_ended, tree
from ordinary import needs_root, privately
from support import BUILD, MEMTIDE, MIB, memtide, open_files, paged, refused, run, wait_until

CASES = BUILD / "tests/programs/cases"
PATHS = pytest.mark.parametrize("path", ["move", "copy"])

# Without PAGED, a case checks its bytes but not where they are.
FORKING = CASES / "forking", "four_generations"
COUNTING = CASES / "threads", "all_count_on_the_same_pages"


def only_line(text):
    line, = text.splitlines()
    return line


def expect_nothing_lost(result, totals):
    assert result.stdout == "ok\n" and "nothing is lost" in only_line(result.stderr)
    assert totals["store_errors"] > 0 and totals["over_capacity_bytes"] > 0


@PATHS
@pytest.mark.parametrize("program", [FORKING, COUNTING], ids=["forks", "threads"])
@pytest.mark.parametrize("point", ["store-write", "store-write:100"])
def test_a_failing_store_loses_nothing(tmp_path, point, program, path):
    expect_nothing_lost(*paged(tmp_path, ["-m", "256K", "--evict", path, "--inject", point], *program))


@PATHS
def test_a_full_store_loses_nothing_across_forks(tmp_path, path):
    expect_nothing_lost(*paged(tmp_path, ["-m", "256K", "--evict", path, "--store-limit", "1M"], *FORKING))


def test_the_run_fits_again_once_the_store_has_room(tmp_path):
    with tree(tmp_path, 2, 4, "--capacity", "1M", "--store-limit", "4M") as paging:
        survivor, hog = paging.actors
        hog.tell("w")
        survivor.tell("w")
        assert survivor.resident_bytes() > 2 * MIB
        os.kill(hog.pid, signal.SIGKILL)
        wait_until(lambda: survivor.resident_bytes() < 1.5 * MIB)
        assert "nothing is lost" in only_line(paging.finish())


@PATHS
@pytest.mark.parametrize("point, cause", [
    ("store-read", "Input/output error"), ("store-read:100", "Input/output error"),
    ("store-corrupt", "checksum"), ("store-corrupt:100", "checksum"),
    ("pager-crash:300", "pager"), ("supervisor-crash:100", "supervisor")])
def test_a_page_that_cannot_come_back_ends_the_program(tmp_path, point, cause, path):
    with tree(tmp_path, 1, 1, "--capacity", "256K", "--evict", path, "--inject", point) as paging:
        paging.actors[0].line.sendall(b"s")
        paging.launcher.wait(60)
        assert cause in only_line(paging.finish(status=125))


def test_a_child_that_loses_a_page_ends_alone(tmp_path):
    result = memtide("run", "-qm", "256K", "--inject", "store-corrupt", "--", "sh", "-c", '"$@"; echo $?',
                     "sh", *COUNTING, status=None)
    assert result.stdout == "125\n" and "checksum" in only_line(result.stderr)


def store_descriptor(supervisor, folder):
    store, = [link for link, file in open_files(supervisor).items() if file.startswith(f"{folder}/")]
    return store


@pytest.fixture
def store_folder(tmp_path):
    (tmp_path / "store").mkdir()
    return tmp_path / "store"


@pytest.mark.parametrize("damage, cause", [("truncated", "store"), ("zeroed", "checksum")])
def test_a_damaged_store_ends_the_program(tmp_path, store_folder, damage, cause):
    with tree(tmp_path, 1, 2, "--capacity", "256K", "--store", f"file:{store_folder}") as paging:
        paging.actors[0].tell("w")
        store = store_descriptor(paging.supervisor(), store_folder)
        size = store.stat().st_size
        os.truncate(store, 0)
        os.truncate(store, size if damage == "zeroed" else 0)
        assert cause in only_line(paging.finish(status=125))


@pytest.mark.parametrize("letter", "rs", ids=["idle", "faulting"])
def test_the_programs_die_with_the_supervisor(tmp_path, letter):
    with tree(tmp_path, 2, 1, "--capacity", "256K") as paging:
        for actor in paging.actors:
            actor.tell("w")
            actor.tell(letter)
        os.kill(paging.supervisor(), signal.SIGKILL)
        wait_until(lambda: all(has_ended(actor.pid) for actor in paging.actors))
        assert "supervisor has died" in paging.finish(status=125)


def expect_only_the_log_to_stop(result, totals):
    assert result.stdout == "ok\n" and "the program goes on" in only_line(result.stderr)
    assert totals["refaults"] > 0


def test_a_log_that_cannot_be_written_stops(tmp_path):
    options = ["--capacity", "256K", "--log", tmp_path / "run.log", "--inject", "log-write"]
    expect_only_the_log_to_stop(*paged(tmp_path, options, *FORKING))


def test_a_disk_that_is_full_from_the_start_is_refused():
    assert "No space left" in refused("run", "--log", "/dev/full", "--", *FORKING)


@needs_root
def test_a_full_disk_stops_the_log(tmp_path, store_folder):
    stats = tmp_path / "stats.json"
    result = run(*privately('mount -t tmpfs -o size=4k tmpfs "$1"', store_folder), MEMTIDE, "run",
                 "-qm", "256K", "--log", store_folder / "run.log", "--stats", stats, "--", *FORKING)
    expect_only_the_log_to_stop(result, json.loads(stats.read_text()))


@pytest.mark.parametrize("kind", ["file", "direct"])
def test_stores_and_logs_are_private_whatever_the_umask(tmp_path, store_folder, kind):
    log = tmp_path / "run.log"
    with tree(tmp_path, 1, 1, "-m", "256K", "--store", f"{kind}:{store_folder}", "--log", log,
              umask=0) as paging:
        paging.actors[0].tell("w")
        store = store_descriptor(paging.supervisor(), store_folder).stat()
        assert store.st_size > 0 and store.st_nlink == 0 and stat.S_IMODE(store.st_mode) == 0o600
        assert stat.S_IMODE(log.stat().st_mode) == 0o600
        paging.finish()


@pytest.mark.parametrize("victim", ["program", "supervisor", "everything"])
def test_sigkill_leaves_nothing_behind(tmp_path, store_folder, victim):
    with tree(tmp_path, 1, 1, "--capacity", "256K", "--store", f"file:{store_folder}") as paging:
        paging.actors[0].tell("w")
        paging.actors[0].tell("s")
        pids = {"program": paging.actors[0].pid, "supervisor": paging.supervisor()}
        pids["launcher"] = paging.launcher.pid
        assert store_descriptor(pids["supervisor"], store_folder).stat().st_size > 0
        for pid in [pids[victim]] if victim in pids else reversed(pids.values()):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        wait_until(lambda: all(has_ended(pid) for pid in pids.values()))
    assert not list(store_folder.iterdir())
