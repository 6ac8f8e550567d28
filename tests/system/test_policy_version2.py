"""What version 2 of the policy table adds: requests, dirty pages, prefetch, options and counters."""
import collections
import json
import random

import pytest

from support import BUILD, PAGE, ROOT, memtide, paged, refused, run

CFLRU, STRIDE, BY_MAPPING, MRU = (BUILD / f"examples/{name}.so"
                                  for name in ("cflru", "stride", "by_mapping", "mru"))
WITNESS = BUILD / "tests/data/policy/witness.so"
HABITS = BUILD / "tests/data/policy/habits"
LOOP = BUILD / "examples/loop"
PAGES = 512
TOUCH, PREFETCH, ADOPT = range(3)
MMAP, HEAP = 1, 2
SCAN = "+^64 " + " ".join(map(str, range(1000)))

Told = collections.namedtuple("Told", "address mapping start bytes kind thread cause write dirty phase")


def rows(*arguments, **options):
    return json.loads(memtide("sim", *arguments, "--json", **options).stdout)


def replayed(folder, policy, habit, *options):
    """A run, whose replay must be the same in all that the policy counted."""
    result, totals = paged(folder, ["-m", "256p", "-p", policy, "-o", folder / "log", *options],
                           HABITS, habit)
    row, = rows(folder / "log")
    assert row["accuracy"] == "exact"
    assert (row["faults"], row.get("policy_counters")) == (totals["faults"], totals.get("policy_counters"))
    assert totals["evictions"] > 200
    return result, totals, row


def told(result):
    lines = [line.split(maxsplit=10) for line in result.stderr.splitlines() if line.startswith("told ")]
    return [Told(*map(int, words[1:10]), words[10][1:-1]) for words in lines]


def altered(folder, source, old, new, *flags):
    text = (ROOT / source).read_text()
    assert old in text
    run("cc", "-shared", "-fPIC", *flags, "-I", ROOT / "include", "-o", folder / "altered.so", "-x", "c", "-",
        input=text.replace(old, new))
    return folder / "altered.so"


def test_clean_first_writes_back_a_fifth_less(tmp_path):
    _, lru, lru_row = replayed(tmp_path, "lru", "mixed")
    _, cflru, row = replayed(tmp_path, CFLRU, "mixed")
    assert 500 < cflru["writebacks"] <= 0.8 * lru["writebacks"]
    assert sum(cflru["policy_counters"].values()) == cflru["evictions"]
    assert row["writebacks"] == cflru["policy_counters"]["dirty_victims"]
    assert row["writebacks"] == pytest.approx(cflru["writebacks"], rel=0.03)
    assert row["all_writes_seen"] and not lru_row["all_writes_seen"]
    assert lru_row["writebacks"] < lru["writebacks"]


def test_clean_first_on_a_trace(tmp_path):
    generator = random.Random(1)
    (tmp_path / "t.csv").write_text("page,op\n" + "".join(
        f"{generator.randrange(PAGES)},{generator.choice('RRRW')}\n" for _ in range(20000)))
    common = [tmp_path / "t.csv", "-m", "256p", "-p", f"lru,{CFLRU}"]
    lru, cflru = rows(*common)
    assert 500 < cflru["writebacks"] <= 0.8 * lru["writebacks"]
    _, plain = rows(*common, "--policy-option", "region=0")
    assert (plain["faults"], plain["writebacks"]) == (lru["faults"], lru["writebacks"])


def test_stride_halves_the_refaults_of_a_scan(tmp_path):
    _, lru, _ = replayed(tmp_path, "lru", "scan")
    guess, = rows(tmp_path / "log", "-p", STRIDE)
    _, stride, _ = replayed(tmp_path, STRIDE, "scan")
    assert 0 < stride["refaults"] <= lru["refaults"] / 2
    assert stride["prefetched"] > 1000
    assert guess["faults"] == pytest.approx(stride["faults"], rel=0.2)
    assert "Every row is given the run's prefetches" in memtide("sim", tmp_path / "log", "-p", "lru").stdout


@pytest.mark.parametrize("depth, faults", [(1, 501), (8, 113), (64, 33)])
def test_a_trace_is_prefetched_before_its_pages_are_known(depth, faults):
    """After three faults, one in depth + 1; and a request fetches at most half the capacity."""
    row, = rows("-", "-p", STRIDE, "--policy-option", f"depth={depth}", input=SCAN)
    assert row["faults"] == row["first_touches"] == faults
    assert row["prefetched"] == (faults - 2) * min(depth, 32)


def test_named_pages_have_no_address():
    row, = rows("-", "-p", STRIDE, input="+^3 " + "a b c d e f " * 5)
    assert (row["faults"], row["prefetched"]) == (30, 0)


def test_a_small_mapping_survives_the_scan_of_a_large_one(tmp_path):
    _, lru, _ = replayed(tmp_path, "lru", "table-and-scan")
    guess, = rows(tmp_path / "log", "-p", BY_MAPPING)
    _, totals, _ = replayed(tmp_path, BY_MAPPING, "table-and-scan")
    assert lru["refaults"] - totals["refaults"] >= 4 * 150
    assert totals["policy_counters"]["small_victims"] == 0
    assert guess["faults"] == pytest.approx(totals["faults"], rel=0.02)


def test_a_request_says_where_who_how_and_when(tmp_path):
    result, totals, _ = replayed(tmp_path, WITNESS, "varied", "--policy-option", "tell=1")
    facts = {name: int(value) for name, value in map(str.split, result.stdout.splitlines())}
    start, main, requests = facts["memory"], facts["main"], told(result)
    own = [request for request in requests if start <= request.address < start + PAGES * PAGE]
    assert [((r.address - start) // PAGE, r.thread, r.cause, r.write, r.dirty, r.phase) for r in own[:5]] == [
        (0, main, TOUCH, 0, 0, "first"), (1, main, TOUCH, 0, 0, "first"), (1, main, TOUCH, 1, 1, "second"),
        (2, facts["thread"], TOUCH, 0, 0, "second"), (2, facts["thread"], TOUCH, 1, 1, "second")]
    assert {(r.start, r.bytes, r.kind) for r in own} == {(start, PAGES * PAGE, MMAP)}
    inherited = [request for request in own if request.cause == ADOPT]
    assert inherited and all(request.dirty and not request.thread for request in inherited)
    assert {request.mapping for request in requests if request.kind == HEAP} == {1}
    assert all(request.mapping for request in requests) and totals["processes"] == 2
    assert sorted(told(memtide("sim", tmp_path / "log"))) == sorted(requests)


@pytest.mark.parametrize("evict", ["move", "copy"])
@pytest.mark.parametrize("habit", ["varied", "kernel-writes", "racing-writes"])
def test_bytes_and_replay_hold_with_everything_in_use(tmp_path, habit, evict):
    _, totals, _ = replayed(tmp_path, WITNESS, habit, "--evict", evict, "--window", "64p",
                            "--policy-option", "keep=100", "--policy-option", "ahead=3")
    assert totals["prefetched"] > 100 and totals["soft_faults"] > 100
    assert totals["policy_counters"]["dirty-removed"] > 100


def test_a_page_that_the_policy_takes_for_clean_is_still_written(tmp_path):
    liar = altered(tmp_path, "examples/cflru.c", "memtide_is_dirty(cache, page)", "0")
    _, totals, _ = replayed(tmp_path, liar, "kernel-writes")
    assert totals["policy_counters"]["dirty_victims"] == 0 and totals["writebacks"] >= PAGES


def test_without_a_permission_the_kernel_can_write_and_the_run_says_what_it_misses(tmp_path):
    result, _, row = replayed(tmp_path, CFLRU, "kernel-writes", "--unprivileged")
    assert "takes some dirty pages for clean" in result.stderr and not row["all_writes_seen"]


def test_early_eviction_keeps_memory_empty(tmp_path):
    _, totals, row = replayed(tmp_path, WITNESS, "scan", "--policy-option", "keep=100")
    assert totals["peak_resident_bytes"] <= 101 * PAGE
    assert rows("-", "-p", WITNESS, "--policy-option", "keep=2", input="+^9 a b c a")[0]["faults"] == 4


def test_only_a_policy_that_asks_pays_for_dirty_pages(tmp_path):
    soft = [paged(tmp_path, ["-p", policy], HABITS, "scan")[1]["soft_faults"]
            for policy in (BY_MAPPING, CFLRU)]
    assert soft[0] == 0 and PAGES <= soft[1] < PAGES + 30


def test_counters_reach_the_summary_and_the_report(tmp_path):
    result = memtide("run", "-m", "256p", "-p", CFLRU, "-o", tmp_path / "log", "--stats", tmp_path / "stats",
                     "--", HABITS, "mixed")
    counters = json.loads((tmp_path / "stats").read_text())["policy_counters"]
    words = f"clean_victims {counters['clean_victims']:,}, dirty_victims {counters['dirty_victims']:,}\n"
    assert words in result.stderr
    assert words in memtide("report", tmp_path / "log").stdout
    assert words in memtide("sim", tmp_path / "log").stdout
    assert json.loads(memtide("report", "--json", tmp_path / "log").stdout)["policy_counters"] == counters
    assert "policy_counters" not in paged(tmp_path, [], "true")[1]


def test_options_come_from_the_variable_and_the_last_wins(tmp_path):
    result, _ = paged(tmp_path, ["-p", WITNESS], LOOP, env={"MEMTIDE_POLICY_OPTION": "label=a, b,c,tell=1"})
    assert result.stderr.startswith("a, b,c ")
    result = memtide("sim", "-", "-p", f"lru,{WITNESS}", "--policy-option", "label=x",
                     "--policy-option=tell=1", "--policy-option", "label=y=z", input="+ 7")
    assert result.stderr.startswith(f"y=z {7 * PAGE} 0 ")


def test_a_replay_with_other_options_is_an_estimate(tmp_path):
    _, totals, _ = replayed(tmp_path, CFLRU, "mixed", "--policy-option", "region=10")
    result = memtide("sim", tmp_path / "log", "--policy-option", "region=90", "--json")
    row, = json.loads(result.stdout)
    assert row["accuracy"] == "estimate" and row["faults"] != totals["faults"]
    assert "changed" not in result.stderr


def test_a_sweep_gives_an_option_to_the_policies_that_have_it(tmp_path):
    def faults(*arguments):
        result = memtide("sweep", "-q", "--json", "-d", tmp_path / "out", "-p", f"lru,{STRIDE}", "-m", "64p",
                         *arguments, "--log", tmp_path / "trace")
        return [cell["faults"] for cell in json.loads(result.stdout)["runs"]]
    (tmp_path / "trace").write_text(SCAN)
    assert faults() == [1000, 113]
    assert faults("--policy-option", "depth=1") == [1000, 501]
    result = memtide("sweep", "-q", "--json", "-p", f"lru,{STRIDE}", "-m", "900p",
                     "--policy-option", "depth=1", "--", LOOP)
    lru, stride = (cell["faults"] for cell in json.loads(result.stdout)["runs"])
    assert stride == pytest.approx(lru / 2, rel=0.05)


def test_theory_takes_options():
    check = ["theory", "check", WITNESS, "--trials", 200]
    memtide(*check)
    result = memtide(*check, "--policy-option", "keep=1", status=1)
    assert "--policy-option keep=1" in result.stdout.replace("'", "")


def test_a_prediction_refuses_a_policy_that_it_cannot_inform():
    assert "--live cannot predict" in refused("sim", "-", "--live", "-m", "64p", "-p", CFLRU, input=SCAN)


def refusals(policy, *options):
    return [refused("run", "-q", "-m", "900p", "-p", policy, *options, "--", LOOP),
            refused("sim", "-", "-p", policy, *options, input=SCAN),
            refused("theory", "check", policy, *options)]


@pytest.mark.parametrize("policy, option, words", [
    (CFLRU, "regoin=5", "no policy given has an option 'regoin'; choose from region"),
    (CFLRU, "region", "not KEY=VALUE"), (CFLRU, "=5", "not KEY=VALUE"),
    (CFLRU, "region=101", "from 0 to 100"), (CFLRU, "region=half", "from 0 to 100"),
    (CFLRU, "region=", "from 0 to 100"), (CFLRU, "region=-1", "from 0 to 100"),
    (CFLRU, "region=" + "1" * 9000, "limit"), ("lru", "region=5", "only a plug-in"),
], ids=lambda value: str(value)[-20:])
def test_a_bad_option_gets_one_clear_line(policy, option, words):
    for line in [*refusals(policy, "--policy-option", option),
                 refused("sweep", "-p", policy, "--policy-option", option, "--", LOOP)]:
        assert "--policy-option" in line and words in line


@pytest.mark.parametrize("old, new, words", [
    (".uses = MEMTIDE_USES_DIRTY,", "", "MEMTIDE_USES_"),
    ("= MEMTIDE_USES_DIRTY,", "= MEMTIDE_USES_REQUESTS,", "MEMTIDE_USES_"),
    ("= MEMTIDE_USES_DIRTY,", "= 1 << 20,", "unknown flag"),
    ('"dirty_victims"', '"clean_victims"', "a name of its own"),
    ('"dirty_victims"', '"<b>"', "a name of its own"),
    ('"region"', '"a=b"', "a name of its own"),
    ('"dirty_victims"', ", ".join(f'"c{i}"' for i in range(16)), "16 counters"),
], ids=range(7))
def test_a_faulty_table_gets_one_clear_line(tmp_path, old, new, words):
    for line in refusals(altered(tmp_path, "examples/cflru.c", old, new)):
        assert words in line


def test_a_plugin_of_version_1_gives_its_old_counts(tmp_path):
    """The counts are those of release 0.1.0. The bytes after its table must not be taken for members."""
    old = altered(tmp_path, "examples/mru.c", "    .remove = mru_remove,\n};",
                  "    .remove = mru_remove,\n};\nconst void *const after[] = { after, after, after };",
                  "-I", ROOT / "tests/data/policy/version1")
    assert rows("-", "-p", old, input="+^9 " + "0 1 2 3 4 5 6 7 8 9 " * 20)[0]["faults"] == 31
    assert rows(ROOT / "tests/data/log/version1.log", "-p", old)[0]["faults"] == 584
    before, now = (replayed(tmp_path, policy, "mixed", "--window", "75%")[1] for policy in (old, MRU))
    for key in "faults", "soft_faults", "evictions":
        assert before[key] == now[key]


@pytest.mark.parametrize("name", ["cflru", "stride", "by_mapping"])
def test_an_example_is_under_a_hundred_lines(name):
    assert len((ROOT / f"examples/{name}.c").read_text().splitlines()) < 100
