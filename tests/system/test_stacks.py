"""Faults land on the right whole stack, and a frame has its true name or none."""
import collections
import csv
import re
import shutil
from itertools import product

import pytest

from support import BUILD, memtide, paged, refused, run

PROGRAMS = BUILD / "tests/stacks"
TOUCHES = 1600
OWN_NAMES = re.compile(r"main|work|sweep|recurse|stay_calm|on_signal|library_enter|"
                       r"(in_|scene|thrash|litter).*")
WORK = ("work", "thrash", "sweep")


def record(folder, *command, options=()):
    log = folder / "run.log"
    result, totals = paged(folder, ["--capacity", "64p", "--policy", "fifo", "--store", "ram", "--stacks",
                                    "--log", log, *options], *command)
    assert totals["refaults"] >= 300
    return log, result, totals


def folded(log):
    """Faults by stack, outermost frame first."""
    lines = (line.rsplit(" ", 1) for line in memtide("report", "--folded", log).stdout.splitlines())
    stacks = collections.Counter()
    for frames, count in lines:
        stacks[tuple(frames.split(";"))] += int(count)
    return stacks


def own_frames(stacks):
    """The same without libc's frames, whose names depend on the debug files that are installed."""
    own = collections.Counter()
    for frames, count in stacks.items():
        own[tuple(name for name in frames if OWN_NAMES.fullmatch(name))] += count
    return own


SCENES = {
    "plain": ("main", *WORK),
    "thread": ("in_thread", *WORK),
    "orphan": ("in_thread", *WORK),
    "fork": ("main", "scene_fork", *WORK),
    "read": ("main", "scene_read"),
    "clock": ("main", "scene_clock"),
    "alloca": ("main", "scene_alloca", "thrash_alloca", "sweep"),
    "aligned": ("main", "scene_aligned", "thrash_aligned", "sweep"),
    "large": ("main", "scene_large", *WORK),
    "deep": ("main", "scene_deep", *["recurse"] * 200, *WORK),
    "signal": ("main", "scene_signal", "on_signal", *WORK),
    "coroutine": ("in_coroutine", *WORK),
}


@pytest.mark.parametrize("scene, build", [
    *product(SCENES, ["optimised"]),
    *product(["plain", "thread", "read", "alloca", "aligned", "signal", "coroutine"],
             ["framed", "unoptimised"]),
])
def test_faults_land_on_the_whole_stack(tmp_path, scene, build):
    log, _, totals = record(tmp_path, PROGRAMS / f"sites-{build}", scene)
    stacks = own_frames(folded(log))
    assert stacks[SCENES[scene]] > 0.95 * totals["faults"], stacks


def test_no_frame_comes_between_main_and_the_fault(tmp_path):
    log, _, totals = record(tmp_path, PROGRAMS / "sites-optimised", "plain")
    (frames, count), = folded(log).most_common(1)
    assert frames[0] == "_start" and frames[-4:] == ("main", *WORK) and count > 0.95 * totals["faults"]


def test_a_fault_in_a_system_call_ends_in_its_wrapper(tmp_path):
    log, _, _ = record(tmp_path, PROGRAMS / "sites-optimised", "read")
    (frames, _), = folded(log).most_common(1)
    assert any(name.endswith("read") for name in frames[frames.index("scene_read") + 1:]), frames


@pytest.mark.parametrize("build", ["optimised", "unoptimised"])
def test_an_uncertain_caller_is_left_out(tmp_path, build):
    log, _, totals = record(tmp_path, PROGRAMS / f"sites-{build}", "ambiguous")
    stacks = own_frames(folded(log))
    truth = ("main", "scene_ambiguous", "thrash_ambiguous", "sweep")
    assert stacks[truth] + stacks[truth[2:]] > 0.95 * totals["faults"], stacks


def test_nothing_is_made_up_below_a_coroutine(tmp_path):
    log, _, _ = record(tmp_path, PROGRAMS / "sites-optimised", "coroutine")
    stacks = folded(log)
    assert stacks[SCENES["coroutine"]] >= TOUCHES
    assert not any(name.startswith("0x") for frames in stacks for name in frames), stacks


def test_libraries_that_take_turns_at_one_address(tmp_path):
    log, _, totals = record(tmp_path, PROGRAMS / "sites-optimised", "library", PROGRAMS / "first.so",
                            PROGRAMS / "second.so")
    stacks = own_frames(folded(log))
    counts = [stacks["main", "scene_library", "library_enter", name, "sweep"]
              for name in ("thrash_first", "thrash_second")]
    assert counts == [TOUCHES, TOUCHES] and sum(counts) > 0.95 * totals["faults"], stacks


def test_a_program_started_by_exec(tmp_path):
    log, _, _ = record(tmp_path, "sh", "-c", '"$0" plain; exec "$0" plain', PROGRAMS / "sites-optimised")
    assert own_frames(folded(log))[SCENES["plain"]] >= 2 * TOUCHES * 0.99


def test_exceptions_are_caught_and_names_demangled(tmp_path):
    log, result, _ = record(tmp_path, PROGRAMS / "throw")
    assert result.stdout == f"{TOUCHES} caught, {TOUCHES} destroyed\n"
    (frames, count), = folded(log).most_common(1)
    assert frames[-3] == "main" and frames[-1] == "garden::Bed<char>::~Bed()" and count >= TOUCHES * 0.95
    assert frames[-2].startswith("garden::dig(std::vector<char")


def test_no_system_call_is_interrupted(tmp_path):
    log, _, _ = record(tmp_path, PROGRAMS / "sites-optimised", "poll")
    # From glibc 2.41, the wrapper makes the call through helpers of its own.
    assert sum(count for frames, count in folded(log).items()
               if "scene_poll" in frames[:-1]
               and frames[frames.index("scene_poll") + 1].endswith("poll")) >= 380


def events(log):
    return list(csv.DictReader(memtide("report", "--csv", log).stdout.splitlines()))


def test_a_stack_is_stored_once_and_mappings_have_one(tmp_path):
    log, _, _ = record(tmp_path, PROGRAMS / "sites-optimised", "plain")
    rows = events(log)
    assert len({row["stack"] for row in rows if row["kind"] == "refault"}) < 10
    made = [row for row in rows if row["kind"] == "map" and int(row["value"]) >= 400 * 4096]
    assert made and all(int(row["stack"]) for row in made)


def test_sampling_takes_one_stack_in_so_many(tmp_path):
    log, _, totals = record(tmp_path, PROGRAMS / "sites-optimised", "plain", options=["--stack-period", "8"])
    taken = sum(1 for row in events(log) if row["kind"] in ("first_touch", "refault") and row["stack"] != "0")
    assert totals["faults"] / 11 < taken < totals["faults"] / 6


def assert_offsets_only(log):
    stacks = folded(log)
    assert not any(own_frames(stacks)), stacks
    (frames, _), = stacks.most_common(1)
    assert all(re.fullmatch(r"copy\+0x[0-9a-f]+", name) for name in frames[-3:]), frames


def test_a_stripped_binary_gives_offsets_until_its_debug_file_appears(tmp_path):
    program, debug = tmp_path / "copy", tmp_path / "copy.debug"
    run("objcopy", "--only-keep-debug", PROGRAMS / "sites-optimised", debug)
    run("objcopy", "--strip-all", "--add-gnu-debuglink", debug, PROGRAMS / "sites-optimised", program)
    right = debug.rename(tmp_path / "aside")
    log, _, _ = record(tmp_path, program, "plain")
    assert_offsets_only(log)
    run("objcopy", "--only-keep-debug", PROGRAMS / "sites-framed", debug)
    assert_offsets_only(log)
    right.rename(debug)
    assert own_frames(folded(log))[SCENES["plain"]] >= TOUCHES


def test_a_binary_without_debug_information_gives_function_names(tmp_path):
    run("objcopy", "--strip-debug", PROGRAMS / "sites-optimised", tmp_path / "copy")
    log, _, _ = record(tmp_path, tmp_path / "copy", "plain")
    assert own_frames(folded(log))["main", "work", "thrash"] >= TOUCHES


@pytest.mark.parametrize("before, after", [("optimised", "framed"), ("unmarked", "unmarked-again")])
def test_a_rebuilt_or_deleted_binary_gives_offsets(tmp_path, before, after):
    program = tmp_path / "copy"
    shutil.copy(PROGRAMS / f"sites-{before}", program)
    log, _, _ = record(tmp_path, program, "plain")
    assert own_frames(folded(log))[SCENES["plain"]] >= TOUCHES
    shutil.copy(PROGRAMS / f"sites-{after}", program)
    assert_offsets_only(log)
    program.unlink()
    assert_offsets_only(log)


def test_a_missing_library_is_named(tmp_path):
    log, _, _ = record(tmp_path, PROGRAMS / "sites-optimised", "plain")
    broken = {"LD_LIBRARY_PATH": str(tmp_path)}
    (tmp_path / "libdw.so.1").touch()
    assert "sites-optimised+0x" in memtide("report", "--folded", log, env=broken).stdout
    (tmp_path / "libunwind-x86_64.so.8").touch()
    recorded = log.read_bytes()
    assert "libunwind8" in refused("run", "--stacks", "-o", log, "--", "touch", tmp_path / "ran", env=broken)
    assert log.read_bytes() == recorded and not (tmp_path / "ran").exists()
