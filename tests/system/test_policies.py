"""Policies and plug-ins, in a live run and in the simulator."""
import csv
import json

import pytest

from support import BUILD, PAGE, ROOT, memtide, paged, refused, run

BUILTINS = ["lru", "fifo", "clock", "fwf", "rand", "mark", "lfu", "lfru", "arc", "sieve", "s3fifo"]
MRU = BUILD / "examples/mru.so"
CHATTY = BUILD / "tests/data/policy/chatty.so"
LOOP = BUILD / "examples/loop"
WANDER = BUILD / "tests/data/policy/wander"
WANDER_PAGES = 160
LOOP_TRACE = "+^9 " + "0 1 2 3 4 5 6 7 8 9 " * 20


def simulated_faults(trace, policy):
    return json.loads(memtide("sim", "-", "--policy", policy, "--json", input=trace).stdout)[0]["faults"]


def altered_mru(folder, old, new):
    source = (ROOT / "examples/mru.c").read_text()
    assert old in source
    run("cc", "-shared", "-fPIC", "-I", ROOT / "include", "-o", folder / "altered.so", "-x", "c", "-",
        input=source.replace(old, new))
    return folder / "altered.so"


def live_and_true_faults(folder, policy):
    """Faults on wander's pages: those of a run, and those of the policy when told of every touch."""
    result, totals = paged(folder, ["-m", "64p", "-p", policy, "--log", folder / "log"], WANDER)
    base, *order = result.stdout.split()
    events = csv.DictReader(memtide("report", "--csv", folder / "log").stdout.splitlines())
    requests = [(event["kind"], (int(event["address"], 16) - int(base, 16)) // PAGE) for event in events
                if event["kind"] in ("first_touch", "refault", "soft_fault", "adopt")]
    own = [i for i, (_, page) in enumerate(requests) if 0 <= page < WANDER_PAGES]
    assert own == list(range(own[0], own[-1] + 1))
    start = "+^64 " + " ".join(f"other{page}" for _, page in requests[:own[0]])
    true = simulated_faults(f"{start} {' '.join(order)}", policy) - simulated_faults(f"{start} 0", policy) + 1
    assert totals["refaults"] > 500
    return sum(requests[i][0] != "soft_fault" for i in own), true, totals["soft_faults"]


@pytest.mark.parametrize("policy", ["clock", "mark"])
def test_parking_gives_marks_exactly(tmp_path, policy):
    live, true, soft_faults = live_and_true_faults(tmp_path, policy)
    assert live == true
    assert soft_faults > 100


@pytest.mark.parametrize("policy", ["fifo", "rand", "fwf"])
def test_policies_that_need_no_hits_take_no_soft_faults(tmp_path, policy):
    live, true, soft_faults = live_and_true_faults(tmp_path, policy)
    assert live == true
    assert soft_faults == 0


@pytest.mark.parametrize("policy", ["lru", "sieve"])
def test_partial_sight_of_hits_comes_near_and_beats_fifo(tmp_path, policy):
    live, true, _ = live_and_true_faults(tmp_path, policy)
    assert live == pytest.approx(true, rel=0.05)
    assert live < 0.97 * live_and_true_faults(tmp_path, "fifo")[0]


@pytest.mark.parametrize("policy", ["clock", "mark", "sieve"])
def test_parking_policies_cost_nothing_with_room_to_spare(tmp_path, policy):
    _, totals = paged(tmp_path, ["-m", "64M", "-p", policy], LOOP)
    assert totals["first_touches"] >= 1024
    assert totals["soft_faults"] == totals["refaults"] == 0


@pytest.mark.parametrize("policy", [*BUILTINS, MRU], ids=[*BUILTINS, "mru"])
def test_an_instruction_that_needs_four_pages_gets_them(tmp_path, policy):
    _, totals = paged(tmp_path, ["-m", "64p", "-p", policy, "--log", tmp_path / "log"], WANDER, "straddle")
    assert totals["refaults"] > 50
    replay = json.loads(memtide("sim", tmp_path / "log", "--policy", policy, "--json").stdout)
    assert replay[0]["faults"] == totals["faults"]


def test_mru_beats_lru_on_a_loop_in_the_simulator():
    assert simulated_faults(LOOP_TRACE, "lru") == 200
    assert simulated_faults(LOOP_TRACE, MRU) == simulated_faults(LOOP_TRACE, "lfd") == 31


def test_mru_beats_lru_on_a_loop_live(tmp_path):
    lru, mru = (paged(tmp_path, ["-m", "900p", "-p", policy], LOOP)[1] for policy in ("lru", MRU))
    assert lru["refaults"] >= 9 * 1024
    assert 1000 < mru["refaults"] < lru["refaults"] / 4


def test_a_bare_file_name_is_a_plugin():
    result = memtide("sim", "-", "-p", "mru.so", "--json", input=LOOP_TRACE, cwd=MRU.parent)
    assert json.loads(result.stdout)[0]["faults"] == 31


def test_a_plugin_may_allocate_and_print_live(tmp_path):
    result, totals = paged(tmp_path, ["-m", "64p", "-p", CHATTY], WANDER)
    assert result.stdout.splitlines()[1:] == run(WANDER).stdout.splitlines()[1:]
    assert result.stderr.count("chatty: again\n") == totals["refaults"] > 500
    assert "chatty: from 0 to 64\n" in result.stderr
    assert totals["soft_faults"] == 0


@pytest.mark.parametrize("before, after", [(["theory", "check"], ["--trials", 20]),
                                           (["theory", "adversary"], [2, 4, 10])])
def test_a_plugin_that_prints_leaves_the_results_clean(before, after):
    result = memtide(*before, CHATTY, *after, input=LOOP_TRACE)
    assert result.stdout == memtide(*before, "fifo", *after, input=LOOP_TRACE).stdout
    assert "chatty: again\n" in result.stderr


def test_a_plugin_may_allocate_and_print_in_the_simulator():
    result = memtide("sim", "-", "--policy", CHATTY, "--json", input=LOOP_TRACE)
    assert json.loads(result.stdout)[0]["faults"] == 200
    assert result.stderr.count("chatty: again\n") == 190


def test_a_plugin_may_be_written_in_cplusplus(tmp_path):
    source = """#include <memtide/policy.h>
        static memtide_queue *queue(memtide_cache *c) { return static_cast<memtide_queue *>(c->state); }
        const struct memtide_policy memtide_policy = {
            .version = MEMTIDE_POLICY_VERSION, .name = "lifo",
            .state_bytes = sizeof(memtide_queue), .page_bytes = sizeof(memtide_link),
            .load = [](memtide_cache *c, uint32_t page) { memtide_queue_push(c, queue(c), page); },
            .victim = [](memtide_cache *c) { return queue(c)->newest; },
            .remove = [](memtide_cache *c, uint32_t page) { memtide_queue_remove(c, queue(c), page); },
        };"""
    run("c++", "-std=c++20", "-shared", "-fPIC", "-I", ROOT / "include", "-o", tmp_path / "lifo.so",
        "-x", "c++", "-", input=source)
    assert simulated_faults(LOOP_TRACE, tmp_path / "lifo.so") == 10 + 19 * 2


def refusals(policy):
    return [refused("run", "-q", "-m", "900p", "--policy", policy, "--", LOOP),
            refused("sim", "-", "--policy", policy, input=LOOP_TRACE),
            refused("theory", "adversary", policy, 2, 4, 10),
            refused("theory", "check", policy)]


@pytest.mark.parametrize("old, new, words", [
    ("= MEMTIDE_POLICY_VERSION", "= 3", "version 3"),
    (".version = MEMTIDE_POLICY_VERSION,", "", "version 0"),
    ("memtide_policy memtide_policy", "memtide_policy other", "lacks the symbol 'memtide_policy'"),
    ("#include <memtide/policy.h>", "const int memtide_policy = 1;\n#define memtide_policy other\n"
     "#include <memtide/policy.h>", "is not a struct memtide_policy"),
    (".victim = mru_victim,", "", "set .victim"),
    (".remove = mru_remove,", "", "set .remove"),
    (".load = mru_load,", "", "set .load"),
    ('.name = "mru",', "", "set .name"),
    ('.name = "mru",', '.name = "mru", .hits = 9,', "enum memtide_hits"),
    ("sizeof(struct memtide_link)", "1 << 20", "asks for too much"),
    ("return queue->newest;", "extern int absent(void); return absent();", "undefined symbol: absent"),
    ("return queue->newest;", "return MEMTIDE_NO_PAGE;", "victim"),
    ("return queue->newest;", "return queue->newest + 5000;", "victim"),
])
def test_a_faulty_plugin_gets_one_clear_line(tmp_path, old, new, words):
    for line in refusals(altered_mru(tmp_path, old, new)):
        assert words in line


def test_a_victim_that_has_already_left_is_refused(tmp_path):
    plugin = altered_mru(tmp_path, "return queue->newest;", "return 0;")
    assert "not resident" in refused("run", "-q", "-m", "900p", "--policy", plugin, "--", LOOP)
    assert "not resident" in refused("sim", "-", "--policy", plugin, input=LOOP_TRACE)


def test_a_plugin_that_crashes_ends_the_run_with_a_message(tmp_path):
    plugin = altered_mru(tmp_path, "return queue->newest;", "__builtin_trap();")
    assert "plug-in has crashed" in refused("run", "-q", "-m", "900p", "--policy", plugin, "--", LOOP)


def test_an_invalid_park_request_is_ignored(tmp_path):
    plugin = altered_mru(tmp_path, "return queue->newest;",
                         "memtide_park(cache, 1u << 30); memtide_park(cache, -1u); return queue->newest;")
    assert paged(tmp_path, ["-m", "64p", "-p", plugin], WANDER)[1]["refaults"] > 500


def test_a_policy_that_cannot_be_found_is_named(tmp_path):
    (tmp_path / "text.so").write_text("not a library")
    for policy, words in [("lur", "s3fifo"), (tmp_path / "none.so", "No such file"), (tmp_path, "not a file"),
                          (tmp_path / "text.so", "cc -shared -fPIC")]:
        for line in refusals(policy):
            assert words in line and str(policy) in line


def test_lfd_is_for_the_simulator_only():
    assert "memtide sim" in refused("run", "--policy", "lfd", "--", "true")
