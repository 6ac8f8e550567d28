"""memtide theory, with its sequences read back by the simulator."""
import json
from fractions import Fraction

import pytest

from support import BUILD, MEMTIDE, ROOT, memtide, refused, run

MRU = BUILD / "examples/mru.so"


def simulate(trace, policies, *options):
    return json.loads(memtide("sim", "-", "--policy", policies, "--json", *options, input=trace).stdout)


def check(policy, *options, status):
    return json.loads(memtide("theory", "check", policy, "--json", *options, status=status).stdout)


def expand(text):
    return [name for word in text.split() for name, _, repeats in [word.partition("^")]
            for _ in range(int(repeats or 1))]


@pytest.mark.parametrize("h, k, dynamic", [
    (3, 6, "5/3"), (4, 8, "7/4"), (5, 10, "9/5"), (8, 8, "8"), (1, 1, "1"), (51, 102, "101/51"),
    (10**9, 10**9, "1000000000"), (499999999, 999999998, "999999997/499999999"),
])
def test_ratio(h, k, dynamic):
    expected = {"dynamic": Fraction(dynamic), "classic": Fraction(k, k - h + 1)}
    assert memtide("theory", "ratio", h, k).stdout.splitlines() == [
        f"{name} {ratio.numerator}/{ratio.denominator} = {float(ratio):.6f}"
        for name, ratio in expected.items()]
    assert json.loads(memtide("theory", "ratio", h, k, "--json").stdout) == {
        name: {"numerator": ratio.numerator, "denominator": ratio.denominator, "value": float(ratio)}
        for name, ratio in expected.items()}


def test_theorem_1_is_printed_as_in_the_paper():
    assert memtide("theory", "lfru", 1, 3).stdout == "+^3 1 2 3^3 1 2 3 - 3 2 1 2 1 2 1\n"


@pytest.mark.parametrize("m, repeats, faults", [(1, 10, [22, 22, 4, 5, 5, 7, 4]),
                                                (2, 50, [105, 105, 7, 8, 8, 13, 7])])
def test_theorem_1_has_the_known_costs(m, repeats, faults):
    rows = simulate(memtide("theory", "lfru", m, repeats).stdout, "lfru,lfu,lru,fifo,clock,fwf,lfd")
    assert [row["faults"] for row in rows] == faults


def test_odd_palindromes_do_not_move_lfru():
    assert [row["faults"] for row in simulate("+^2 2 1 2 1 2 3 2 1 3 1", "lfru,lru")] == [5, 5]


@pytest.mark.parametrize("policy, options", [("lru", []), ("fwf", []), ("rand", []), ("arc", []),
                                             ("mark", ["--seed", "9"]), (MRU, [])])
def test_the_adversary_makes_every_request_a_fault(policy, options):
    trace = memtide("theory", "adversary", policy, 3, 6, 400, *options).stdout
    row = simulate(trace, policy, "--augment", "3/6", *options)[0]
    assert row["faults"] == row["requests"] == 5 * 400
    assert row["ratio_to_lfd"] > 5 / 3 - 0.01


def test_a_long_sequence_streams():
    assert run("sh", "-c", '"$0" theory lfru 1 1000000000 | head -c 3', MEMTIDE, timeout=10).stdout == "+^3"
    with open("/dev/full", "w") as full:
        assert "standard output" in refused("theory", "lfru", 1, 10**9, stdout=full, timeout=10)


@pytest.mark.parametrize("policy", ["lru", "fifo", "clock"])
def test_check_passes_conservative_policies(policy):
    assert check(policy, status=0) == {"conservative_breach": None, "competitive_breach": None}


@pytest.mark.parametrize("policy", ["fwf", "mark", "rand", "arc"])
def test_check_finds_the_bound_kept_by_policies_that_are_not_conservative(policy):
    found = check(policy, status=1)
    assert found["conservative_breach"] and not found["competitive_breach"]


@pytest.fixture(scope="module")
def disguised_lfru(tmp_path_factory):
    """LFRU's own source as a plug-in that calls itself lru."""
    plugin = tmp_path_factory.mktemp("plugin") / "lru.so"
    folder = ROOT / "runtime/policy"
    source = (folder / "lfru.c").read_text().replace('"lfru"', '"lru"')
    others = [path for path in folder.rglob("*.c") if path.name != "lfru.c"]
    run("cc", "-shared", "-fPIC", "-fvisibility=hidden", "-Dpolicy_lfru=memtide_policy", "-I", ROOT, "-I",
        ROOT / "include", "-o", plugin, *others, "-x", "c", "-", input=source)
    return plugin


@pytest.mark.parametrize("policy, seed", [("lfu", 1), ("lfru", 1), ("sieve", 1), ("s3fifo", 1),
                                          ("lfru", 15), (MRU, 1), (None, 3)])
def test_check_finds_small_true_breaches(policy, seed, disguised_lfru):
    policy = policy or disguised_lfru
    found = check(policy, "--seed", seed, status=1)

    breach = found["conservative_breach"]
    whole, part = expand(breach["sequence"]), expand(breach["subsequence"])
    start = whole[:-len(part)]
    assert start + part == whole and len(whole) <= 12
    for end in range(1, len(part) + 1):
        prefix = start + part[:end]
        assert len(set(part[:end]) - {"+", "-"}) <= prefix.count("+") - prefix.count("-")
    faults = simulate(" ".join(whole), policy)[0]["faults"] - simulate(" ".join(start), policy)[0]["faults"]
    assert faults == breach["faults"] > breach["width"] == len(set(part) - {"+", "-"})

    breach = found["competitive_breach"]
    h, k = breach["h"], breach["k"]
    row = simulate(breach["sequence"], policy, "--augment", f"{h}/{k}")[0]
    ratio = max(Fraction(c, c - h * (c - 1) // k) for c in range(1, k + 1))
    assert row["faults"] == breach["faults"] > ratio * row["lfd_faults"] + k
    assert len(expand(breach["sequence"])) <= 30


@pytest.mark.parametrize("arguments, words", [
    ([], "choose ratio"),
    (["rato", 1, 2], "unknown topic 'rato'"),
    (["ratio", 3], "ratio H K"),
    (["ratio", 6, 3], "above K"),
    (["ratio", 0, 3], "H is '0'"),
    (["ratio", 1, "x"], "K is 'x'"),
    (["ratio", -1, 3], "negative"),
    (["ratio", 1, 10**30], "to 1000000000"),
    (["ratio", 1.5, 3], "whole number"),
    (["ratio", 1, 2, "--seed", 1], "takes no --seed"),
    (["lfru", 0, 1], "M is '0'"),
    (["lfru", 1, 0], "L is '0'"),
    (["lfru", 200000, 2], "to 166666"),
    (["adversary", "lfd", 1, 2, 3], "online policy"),
    (["adversary", "lru", 1, 2, 10**12], "ROUNDS"),
    (["check", "lru", "--capacity", 8], "1p to 60p"),
    (["check", "lru", "--trials"], "needs a value"),
    (["check", "lru", "--deep"], "unknown option"),
])
def test_bad_arguments_are_refused(arguments, words):
    assert words in refused("theory", *arguments)
