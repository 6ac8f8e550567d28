"""The layouts that real tools write are read as those tools mean them, or `sim` asks."""
import json
import random
import re

import pytest
from support import ROOT, memtide, refused

SAMPLES = ROOT / "tests" / "data" / "tables"


def rows(content, *arguments):
    return json.loads(memtide("sim", "-", "--json", *arguments, input=content).stdout)


def counts(content, *arguments):
    [row] = rows(content, "-m", "8p", *arguments)
    return row["requests"], row["faults"]


@pytest.mark.parametrize("arguments, expected, said", [
    ("blocks.lis -m 8p", (11, 7), "ARC"),
    ("pin.out -m 8p", (4, 1), "Pin's pinatrace; column 3 holds hexadecimal byte addresses in pages of 4 KiB"),
    ("extents.csv -m 8p --column 5 --length 6 --page-size 4096", (6, 4), "column 6 the lengths"),
    ("extents.csv -m 8p", (6, 4), "MSR"),
    ("extents.csv -m 8p --column 5", (3, 3), "without --column it is read as MSR"),
    ("extents.csv -m 8p --where 4=Read", (5, 4), "left out 1 line that did not match"),
    ("hash-names.csv -m 8p --column tag --names", (4, 3), "column 1 (tag)"),
    ("not-available.csv -m 8p --column page", (3, 2), "column 2 (page)"),
    ("lirs.trc -m 3p", (6, 3), "left out 2 lines with a '*'"),
    ("textbook.txt -m 3p", (8, 6), "comma"),
])
def test_samples(arguments, expected, said):
    result = memtide("sim", *arguments.split(), "--json", cwd=SAMPLES)
    [row] = json.loads(result.stdout)
    assert (row["requests"], row["faults"]) == expected
    assert said in result.stderr and len(result.stderr.splitlines()) == 1


@pytest.mark.parametrize("name, pattern", [
    ("addr", r"page-faults: +(\w+)"), ("chains", r"page-faults: +(\w+)"), ("tracepoint", r"address=(\w+)")])
def test_perf_script(name, pattern):
    text = (SAMPLES / f"real-perf-{name}.txt").read_text()
    pages = [int(address, 16) >> 12 for address in re.findall(pattern, text)]
    assert len(pages) > 2
    for saved in text, text.replace("ls ", "Web Content 2 ", 2):
        [row] = rows(saved, "-m", "max")
        assert (row["requests"], row["faults"]) == (len(pages), len(set(pages)))


def test_perf_script_without_data_addresses_is_not_taken_for_them():
    assert "-F +addr" in refused("sim", SAMPLES / "real-perf-default.txt", "-m", "8p")


@pytest.mark.parametrize("content, arguments, expected", [
    ("2 400a10\n0 7fff0010\n1 7fff0018\n4 0\n2 400a14\n", "", (4, 2)),
    ("2 400a10\n0 7fff0010\n1 7fff0018\n2 400a14\n", "--data-only", (2, 1)),
    ("0 1000\n1 1008\n0 2000\n", "--format dinero", (3, 2)),
    ("r 1ffc 8\nw 2a00 4\ni 40a0 4\n", "", (4, 3)),
    ("0041f7a0 R\n13f5e2c0 W\n0041f000 R\n", "", (3, 2)),
    ("op,address\nread,0x1000\nwrite,0x1008\nread,0x2000\n", "", (3, 2)),
    ("R 17\nW 18\nR 17\n", "", (3, 2)),
    ("4096 R\n4100 W\n8192 R\n", "--page-size 4K", (3, 2)),
    ("0x401000: W 0x7ffd1000 8 0x1\n0x401004: R 0x7ffd1800 4 0x0\n", "--page-size 2K", (2, 2)),
    ("0,8,8192,r,0.01\n1,8,4096,w,0.02\n0,16,512,r,0.03\n", "", (4, 3)),
    ("lbn,size\n8,8192\n16,512\n16,0\n", "--column lbn --length size --sector-size 512", (3, 2)),
    ("first count\n7 3\n8 1\n", "--column first --length count", (4, 3)),
    ("7f12a4001000\n7f12a4001008\n7f12a4002000\n", "", (3, 2)),
    ("4096\n4097\n8192\n", "--page-size 4K", (3, 2)),
    ("1000\n1800\n2000\n", "--page-size 4K --hex", (3, 2)),
    ("0x601000\n0x601008\n0x602000\n", "--page-size 1", (3, 3)),
    ("pid page\n1 5\n2 6\n3 7\n1 5\n", "--column page --where pid=1 --where pid=3", (3, 2)),
    ("Reference string\n[7, 0, 1, 7]\n", "", (4, 3)),
    ("A,B,C,A\n", "", (4, 3)),
    ("1, 2, 3,\n4, 1\n", "", (5, 4)),
    ("1,2,3\n4,1\n", "--format list", (5, 4)),
    ("1 2\n3 1\n", "--format text", (4, 3)),
    ("7 0 1 2 0 3\n0 4 2 3 0 3\n2 1 2\n", "", (15, 6)),
    ("a b c\nb c d\na b c\n", "", (9, 4)),
    ("1 # first\n2 # second\n1 # third\n", "", (3, 2)),
    ("#red,1\n#blue,2\n#red,3\n", "--column 1", (3, 2)),
    ("#tag,n\n#red,1\n# a remark\nplain,3\n", "--column tag", (2, 2)),
    ("tag\n#red\nplain\n#red\n", "--column tag --names", (3, 2)),
    ("#red\nplain\n#red\n", "--names", (3, 2)),
    ("#remark\nplain\n", "--names", (1, 1)),
    ("a\n*\nb\n", "", (3, 3)),
    ("tag,n\n#red,\n#blue,N/A\nplain,3\n", "--column tag", (3, 3)),
    ("time,page\n1,1\n#DIV/0!,2\n####,3\n#4,4\n", "--column page", (3, 3)),
    ("| page | op |\n|---|---|\n| 1 | R |\n| 2 | W |\n", "--column page", (2, 2)),
], ids=lambda value: repr(value)[:28])
def test_other_files_of_each_kind(content, arguments, expected):
    assert counts(content, *arguments.split()) == expected


@pytest.mark.parametrize("content, arguments, words", [
    ("0 100\n1 101\n2 100\n", "", "--format text"),
    ("1 5 x\n2 6\n3 7 y z\n4 8\n", "", "--column"),
    ("17 4 100\n3 9 101\n", "", "--column"),
    ("GET apple\nPUT pear\nGET apple\n", "", "--column"),
    ("8,0 1 1 0.000 42 Q R 100 + 8 [cat]\n8,0 1 2 0.001 42 Q WS 108 + 8 [kworker 1]\n", "", "--column"),
    ("4096 R\n4100 W\n8192 R\n", "", "--page-size 4K"),
    ("0x601000\n0x601008\n0x602000\n", "", "--page-size 4K"),
    ("t,addr\n0,0x601000\n1,0x601008\n", "--column addr", "--page-size 4K"),
    ("0x1: R 0x1000\n" * 9 + "0x1: R\n", "", "line 10: 2 cells"),
    ("0x1: R 0x1000\n" * 9 + "0x1: X 0x1000\n", "", "line 10: 'X' is neither"),
    ("1\n2\n3\n#N/A\n", "", "line 4: '#N/A'"),
    ("1000\n" * 300 + "1a00\n", "--page-size 4K", "--hex"),
    ("a,n\n1,99999999999\n", "--column a --length n", "limit"),
    ("a,n\n1,2\n3,-4\n", "--column a --length n", "line 3: '-4' in column 2 is not a length"),
    ("a,n\n1,2\n", "--column a --where b=1", "no column is called 'b'"),
    ("a,n\n1,2\n", "--column a --where n=3", "--where"),
    ("a,n\n1,2\n", "--column a --where n", "COLUMN=VALUE"),
    ("1\n2\n", "--format arc", "layout 'arc'"),
    ("1\n2\n", "--page-size 0", "--page-size"),
    ("1\n2\n", "--page-size 4K --names", "contradicts"),
], ids=lambda value: repr(value)[:28])
def test_what_has_two_readings_or_none_is_refused(content, arguments, words):
    assert words in refused("sim", "-", "-m", "8p", *arguments.split(), input=content)


def test_lines_that_are_left_out_are_counted_even_when_quiet():
    table = "Export\ntime,page\n1,1\n#2,2\ntime,page\n3,3\n"
    said = memtide("sim", "-", "-m", "8p", "--column", "page", "-q", input=table).stderr
    assert "left out 1 line of titles, 1 line of comment, 1 line of repeated headings" in said
    assert memtide("sim", "-", "-m", "8p", "--column", "page", "-q", input="t,page\n1,1\n").stderr == ""


def model_writebacks(accesses, capacity, policy):
    dirty, writebacks = {}, 0
    for now, (page, writes) in enumerate(accesses):
        if page not in dirty and len(dirty) == capacity:
            future = [each for each, _ in accesses[now:]]
            victim = next(iter(dirty)) if policy != "lfd" else max(
                dirty, key=lambda each: (future.index(each) if each in future else len(future), -dirty[each]))
            writebacks += dirty.pop(victim)
        dirty[page] = (dirty.pop(page, 0) if policy == "lru" else dirty.get(page, 0)) | writes
    return writebacks


@pytest.mark.parametrize("seed", range(4))
def test_writebacks_are_the_evictions_of_written_pages(seed):
    draw = random.Random(seed)
    accesses = [(int(draw.paretovariate(0.6)) % 90, draw.random() < 0.3) for _ in range(400)]
    trace = "".join(f"{page} {'RW'[writes]}\n" for page, writes in accesses)
    found = rows(trace, "-p", "lru,fifo,lfd", "-m", "1p,3p,12p,99p") + rows(trace, "--curve")
    assert max(row["writebacks"] for row in found) > 50
    for row in found:
        assert row["writebacks"] == model_writebacks(accesses, row["capacity_pages"], row["policy"]), row


def test_writebacks_are_there_only_where_the_trace_tells():
    assert "writebacks" not in rows("1\n2\n", "-m", "1p")[0]
    assert rows(" S 00601000,8\n L 00602000,8\n M 00601000,8\n", "-m", "1p")[0]["writebacks"] == 1
    table = "page,kind\n1,dirty\n2,clean\n1,dirty\n2,clean\n"
    assert "writebacks" not in rows(table, "-m", "1p", "--column", 1)[0]
    assert rows(table, "-m", "1p", "--column", 1, "--writes", "kind=dirty")[0]["writebacks"] == 2


def test_percentages_are_of_the_different_pages_even_from_a_pipe():
    trace = "".join(f"{page % 200}\n" for page in range(50000))
    sizes = [row["capacity_pages"] for row in rows(trace, "-m", "50%,10%..30%:10%,150p..100%:25p")]
    assert sizes == [100, 20, 40, 60, 150, 175, 200]
    [share], [pages] = (rows(trace, "--schedule", f"square:{ends},90r") for ends in ("25%,100%", "50p,200p"))
    assert share["mean_capacity_pages"] == pages["mean_capacity_pages"] and share["requests"] == 50000


def test_a_trace_that_ends_within_the_first_step_is_warned_of():
    def said(period):
        return memtide("sim", "-", "--schedule", f"square:2p,4p,{period}", input="a b c d e f").stderr
    assert "first step of its schedule, which lasts 50 requests" in said("100r") and said("4r") == ""
