"""Each option does its job however it is given: on the command line, by variable, or without the launcher."""
import json
import os
import pwd
import re

import pytest

from acceptance import STEPS, about
from support import LIBRARY, MEMTIDE, MIB, PAGE, ROOT, memtide, run

WORK = [STEPS, "write 0 512", "read 400 112", "read 0 512"]
KEYS = {"faults", "first_touches", "refaults", "soft_faults", "evictions", "writebacks",
        "peak_resident_bytes", "processes", "wall_seconds"}


def variable_of(option):
    return "MEMTIDE_" + option.upper().replace("-", "_")


@pytest.fixture(params=["option", "variable", "preload"])
def start(request, tmp_path):
    """Runs a command with settings such as `capacity="1M"` or `quiet=True`; gives its result and totals."""
    def start(*command, status=0, **settings):
        settings = {"capacity": "128p", "stats": "stats.json", **settings}
        settings = {name.replace("_", "-"): value for name, value in settings.items() if value}
        variables = {variable_of(name): "1" if value is True else value for name, value in settings.items()}
        options = [f"--{name}" if value is True else f"--{name}={value}" for name, value in settings.items()]
        prefix, environment = {"option": ([MEMTIDE, "run", *options, "--"], {}),
                               "variable": ([MEMTIDE, "run", "--"], variables),
                               "preload": ([], {"LD_PRELOAD": str(LIBRARY), **variables})}[request.param]
        result = run(*prefix, *(command or WORK), env=environment, cwd=tmp_path, status=status)
        return result, json.loads((tmp_path / "stats.json").read_text() or "null")

    start.way = request.param
    return start


def test_capacity_stats_and_the_summary(start):
    result, totals = start()
    assert KEYS <= set(totals) and about(totals["refaults"], 512)
    assert totals["peak_resident_bytes"] == totals["capacity_bytes"] == 128 * PAGE
    assert result.stdout == "0\n0\n0\n" and "\x1b" not in result.stderr
    assert str(totals["faults"]) in result.stderr.replace(",", "") and "stalled" in result.stderr
    assert "512 KiB" in result.stderr and "memtide report" in result.stderr.splitlines()[-1]


def test_quiet(start):
    assert start(quiet=True)[0].stderr == ""


def test_control(start, tmp_path):
    assert start(capacity=None, control="cap")[1]["capacity_bytes"] is None and (tmp_path / "cap").exists()
    (tmp_path / "cap").write_text("1M\n")
    assert start(capacity=None, control="cap")[1]["peak_resident_bytes"] == MIB
    start(control="cap")
    assert start(capacity=None, control="cap")[1]["peak_resident_bytes"] == 128 * PAGE


def test_policy_and_window(start):
    usual, narrow = start()[1]["soft_faults"], start(window="10%")[1]["soft_faults"]
    assert 0 < usual and narrow >= 100
    assert start(policy="fifo")[1]["soft_faults"] == start(window="100%")[1]["soft_faults"] == 0


def test_seed(start):
    work = [STEPS, *["write 0 160"] * 6]
    counts = [start(*work, policy="rand", seed=seed)[1]["refaults"] for seed in ("5", "5", "6", "7", "8")]
    assert counts[0] == counts[1] and len(set(counts)) > 1


def test_store(start):
    totals = start(store="zstd")[1]
    assert 0 < totals["store_own_bytes"] < totals["store_data_bytes"] * 0.9


def test_store_limit(start):
    result, totals = start(STEPS, "write 0 1024", "read 0 1024", store_limit="1M")
    assert totals["store_data_bytes"] <= MIB and totals["over_capacity_bytes"] > MIB
    assert "store" in result.stderr


def test_inject(start):
    assert start(inject="store-write:10")[1]["store_errors"] > 0


def test_readahead_and_fault_delay(start):
    assert start(readahead=True)[1]["prefetched"] > 256
    assert start(STEPS, "write 0 200", "read 0 10", fault_delay="20ms")[1]["stall_seconds"] >= 0.2


def test_schedule(start):
    waiting = f'for c in {2 * MIB} {MIB}; do until [ "$("$0" capacity </dev/null)" = $c ]; do :; done; done'
    totals = start("sh", "-c", waiting, STEPS, capacity=None, schedule="square:1M,2M,50ms")[1]
    assert (totals["min_capacity_bytes"], totals["max_capacity_bytes"]) == (MIB, 2 * MIB)


@pytest.mark.parametrize("source", [{"target_stall": "1%"}, {"rent": "10ms"}], ids=["stall", "rent"])
def test_a_capacity_that_chooses_itself(start, source):
    totals = start(STEPS, *["write 0 2048"] * 3, capacity=None, **source)[1]
    assert totals["min_capacity_bytes"] != totals["max_capacity_bytes"]


def test_per_process(start):
    pair = ["sh", "-c", 'mkfifo go; "$0" "write 0 512" <go | { read a; "$0" "write 0 512" <&-; } 3>go; rm go',
            STEPS]
    assert start(*pair, capacity="256p")[1]["peak_resident_bytes"] <= 256 * PAGE
    assert start(*pair, capacity="256p", per_process=True)[1]["peak_resident_bytes"] > 400 * PAGE


def test_log_and_stacks(start, tmp_path):
    def sampled_faults(**settings):
        totals = start(log="run.log", **settings)[1]
        assert json.loads(memtide("report", "run.log", "--json", cwd=tmp_path).stdout)["faults"] > 1000
        return totals, memtide("report", "run.log", "--folded", cwd=tmp_path, status=None).stdout

    assert "main" not in sampled_faults()[1]
    assert "main" in sampled_faults(stacks=True)[1]
    assert "main" in sampled_faults(stack_period="16")[1]


def test_ignore_mlock(start):
    work = [STEPS, "write 0 16", "mlock 0 16", "write 16 512", "mapped 0 16"]
    assert start(*work)[0].stdout.split() == ["0", "0", "0", "16"]
    assert start(*work, ignore_mlock=True)[0].stdout.split() == ["0", "0", "0", "0"]


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
@pytest.mark.parametrize("start", ["option", "variable"], indirect=True)
def test_user(start, tmp_path):
    os.chown(tmp_path, pwd.getpwnam("nobody").pw_uid, -1)
    result, totals = start("sh", "-c", "id -u; dd if=/dev/urandom of=/dev/null bs=2M count=1", user="nobody")
    assert int(result.stdout) == pwd.getpwnam("nobody").pw_uid and totals["evictions"] > 300


def test_an_option_overrides_its_variable_and_letters_stand_for_options(tmp_path):
    result = memtide("run", "-qm1M", "-c", "cap", "-p", "fifo", "-o", "run.log", "--stats", "stats.json",
                     *WORK, cwd=tmp_path,
                     env={"MEMTIDE_CAPACITY": "nonsense", "MEMTIDE_POLICY": "lru", "MEMTIDE_READAHEAD": "0"})
    totals = json.loads((tmp_path / "stats.json").read_text())
    assert (totals["capacity_bytes"], totals["soft_faults"], totals["prefetched"]) == (MIB, 0, 0)
    assert result.stderr == "" and {"cap", "run.log"} <= set(os.listdir(tmp_path))


@pytest.mark.parametrize("size", ["1M", "1m", "1MB", "1 MiB", "1024K", "0.0009765625G", "256p", "1048576"])
def test_spellings_of_a_size(size):
    assert memtide("run", "-q", "-m", size, STEPS, "capacity").stdout == f"{MIB}\n"


@pytest.mark.parametrize("size", ["0", "64", "1p"])
def test_a_tiny_capacity_is_raised_to_the_floor_with_a_warning(size):
    result = memtide("run", "-q", "-m", size, STEPS, "write 0 100", "read 0 100", "capacity")
    assert int(result.stdout.split()[-1]) == 32 * PAGE and len(result.stderr.splitlines()) == 1


@pytest.mark.parametrize("variables", [{}, {"MEMTIDE_CAPACITY": ""}])
def test_preloaded_with_nothing_set_the_library_leaves_the_program_alone(variables):
    environment = {"LD_PRELOAD": str(LIBRARY), **variables}
    result = run(STEPS, "active", "write 0 100", "mapped 0 100", env=environment)
    assert (result.stdout, result.stderr) == ("0\n0\n100\n", "")
    assert "Threads:\t1\n" in run("cat", "/proc/self/status", env=environment).stdout


def test_the_whole_tree_is_one_run(start):
    totals = start("sh", "-c", '"$0" "write 0 512"; env -i "$0" "write 0 512"; exit 3', STEPS, status=3)[1]
    assert totals["processes"] == 3 and totals["evictions"] >= 2 * (512 - 128)


def test_the_manual_names_every_option_variable_and_key(tmp_path):
    manual = (ROOT / "docs" / "run.md").read_text()
    options = set(re.findall(r"^  (?:-\w,|   ) --([\w-]+)", memtide("run", "--help").stdout, re.MULTILINE))
    memtide("run", "--stats", tmp_path / "stats.json", "true")
    names = [f"--{option}" for option in options] + [variable_of(option) for option in options - {"help"}]
    names += [f"`{key}`" for key in json.loads((tmp_path / "stats.json").read_text())]
    assert len(options) > 20 and [name for name in names if name not in manual] == []
