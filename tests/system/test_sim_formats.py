"""Every trace format gives the clean result as people save it, or one line that names the cause."""
import gzip
import json
import random
import struct

import pytest
from support import memtide, run

PAGES = [17, 18, 19, 17, 200, 17, 18, 2**63 + 5, 200, 17, 19, 18]
CLEAN = {"requests": 12, "first_touches": 5, "faults": 10}
LIST = "".join(f"{page}\n" for page in PAGES)
HEADER = "time,op,page\n"
ROWS = "".join(f"{time},read,{page}\n" for time, page in enumerate(PAGES))
TABLE = HEADER + ROWS
ORACLE = b"".join(struct.pack("<IQIq", 100 + time, page, 512, -1) for time, page in enumerate(PAGES))
BANNER = "==7== Lackey, an example Valgrind tool\n"


def sim(content, *arguments, **options):
    content = content.encode() if isinstance(content, str) else content
    return memtide("sim", "-", "--json", *arguments, input=content, text=False, **options)


def counts(content, *arguments):
    [row] = json.loads(sim(content, "--capacity", "3p", *arguments).stdout)
    return {key: row[key] for key in CLEAN}


def refusal(content, *arguments):
    result = sim(content, *arguments, status=125, timeout=20)
    assert result.stdout == b"" and len(result.stderr.splitlines()) == 1
    return result.stderr.decode()


SAVINGS = {
    "plain": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16BE, unmarked": lambda text: text.encode("utf-16-be"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": lambda text: text.rstrip(),
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\n"),
    "comments": lambda text: "# a, b; \"c\n" + text.replace("200\n", "200\n  # page 200\n"),
    "title": lambda text: "Trace of 5 May\n\n" + text,
    "hexadecimal": lambda text: text.replace("200", "0xC8", 1).replace("19\n", "0x13\n", 1),
    "spreadsheet numbers": lambda text: text.replace("200", "200.0", 1).replace("19\n", "0019\n", 1),
    "zstd": lambda text: run("zstd", "-c", input=text.encode(), text=False).stdout,
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_text_as_people_save_it(saving):
    save = SAVINGS[saving]
    assert counts(save(LIST)) == counts(save("page\n" + LIST)) == CLEAN
    assert counts(save(TABLE), "--column", "page") == counts(save(TABLE), "--column", 3) == CLEAN


@pytest.mark.parametrize("table", [
    TABLE.replace(",", ";"), TABLE.replace(",", "\t"), TABLE.replace(",", " | "), TABLE.replace(",", "   "),
    TABLE.replace(",", ";").replace(";read", ",5;read"), "sep=;\n" + TABLE.replace(",", ";"),
    TABLE.replace("read", '"a, ""b""\nc"'), TABLE.replace("200", '"200"'), TABLE.replace("page", " Page "),
    "Requests,,\n,,\n" + TABLE + ",,\n", "# " + TABLE, TABLE.replace("5,read,17", HEADER + "5,read,17")])
def test_tables_as_people_save_them(table):
    assert counts(table, "--column", "page") == CLEAN
    assert counts(table, "--column", 3) == CLEAN


def test_a_table_needs_no_header_and_one_column_no_name():
    assert counts(ROWS, "--column", 3) == counts(LIST.replace("\n", ";\n")) == CLEAN
    assert counts("".join(f'"{page}"\n' for page in ["id", *PAGES])) == CLEAN


def test_a_guess_at_a_header_is_told_and_can_be_overridden():
    assert b"line 1 ('block number')" in sim("block number\n" + LIST, "-m", "3p").stderr
    assert counts("x\n1\n2\n", "--skip", 0)["requests"] == 3
    assert counts("7\n8\n" + LIST, "--skip", 2) == CLEAN
    assert b"taken as a request" in sim("who,op\nann,get\nbo,put\n", "-m", "3p", "--column", 1).stderr


def test_names_are_pages_too():
    assert counts(" ".join(f"p{page}é" for page in PAGES)) == CLEAN
    assert counts("16 0x10 016", "--names")["first_touches"] == 3
    assert counts(LIST + "end\n", "--names")["requests"] == 13


def test_the_notation():
    [row] = json.loads(sim("+^3 a b c^10 − a # d\n\t-^2 + a^0 b".replace("b c", "b\u00a0c")).stdout)
    assert (row["requests"], row["faults"]) == (14, 5)


def test_long_lists_and_lines_cross_buffers():
    clean = {"requests": 300000, "first_touches": 100000, "faults": 300000}
    for prefix, between in [("", "\n"), ("0x", " "), ("page-", "\n")]:
        assert counts(between.join(f"{prefix}{i % 100000}" for i in range(300000))) == clean
    assert counts("".join(f"x,{i % 100000}\n" for i in range(300000)), "--column", 2) == clean
    assert "line 90001" in refusal("1\n" * 90000 + "NaN\n" + "1\n" * 90000, "-m", "3p")


def test_oracle_general():
    frames = [run("zstd", "-c", input=part, text=False).stdout for part in (ORACLE[:100], ORACLE[100:])]
    assert counts(ORACLE) == counts(b"".join(frames)) == counts(ORACLE, "--format", "oracleGeneral") == CLEAN
    assert "zstd data is cut short" in refusal(frames[0][:-5], "-m", "3p")


def test_a_long_cut_file_is_refused_by_its_size(tmp_path):
    with open(tmp_path / "cut.bin", "wb") as file:
        file.write(ORACLE * 2)
        file.truncate(24 * 10**8 + 5)
    assert "record 100000001 has 5 " in memtide("sim", file.name, "-m", "3p", status=125).stderr


def test_a_dip_between_two_requests_evicts(tmp_path):
    (tmp_path / "dip").write_text("0s 8p\n5.2s 0p\n5.4s 8p\n")
    assert json.loads(sim(ORACLE, "--schedule", tmp_path / "dip").stdout)[0]["faults"] == 4 + 5


def test_lackey():
    trace = BANNER + "I  00400ffe,3\n L 00601000,8\n S 00601ff8,8\n M 1ffefff000,4\n==7== \n"
    assert counts(trace) == {"requests": 5, "first_touches": 4, "faults": 4}
    assert counts(trace, "--data-only")["requests"] == 3
    assert counts(trace, "--addresses", "0x601000-0x601ff8")["requests"] == 1
    assert b"line 7 is not lackey's" in sim(trace + "I am done\n", "-m", "3p").stderr


@pytest.mark.parametrize("content, arguments, words", [
    ("+^2 a\n- -\n\n-", "", "line 4: a shrink below zero"),
    ("+ a\n- b", "", "line 2: 'b' is a request at capacity 0"),
    ("a b", "", "--capacity 1000p"),
    ("My trace\n+^3 a b", "-m 3p", "line 1: a request at capacity 0"),
    ("+3 a", "", "write +^3"),
    ("+ a^x", "", "'a^x' is not a repeat"),
    ("+ a^1000000001", "", "limit"),
    ("+ a^99999999999999999999999", "", "not a repeat"),
    ("+^1099511627777 a", "", "limit"),
    ("+ " + "a" * 5000, "", "limit"),
    ("+ a,b", "", "white space"),
    ("", "", "empty"),
    ("# nothing\n+^3\n", "", "no request"),
    (LIST + "Total\n", "-m 3p", "line 13: 'Total' is not a number"),
    ("page\nNaN\n" + LIST, "-m 3p --format csv", "line 2: 'NaN'"),
    (TABLE, "-m 3p", "time, op, page"),
    (TABLE.replace(",", " "), "-m 3p", "--column"),
    (TABLE, "--column page", "no capacity of its own"),
    (TABLE, "-m 3p --column lbn", "no column is called 'lbn'"),
    (TABLE, "-m 3p --column 0", "from 1 to 3"),
    (TABLE.replace("op", "page"), "-m 3p --column page", "2 columns are called 'page'"),
    (HEADER, "-m 3p --column 3", "no request"),
    (TABLE + "Total,,99\n", "-m 3p --column page", "line 14: 'Total' starts a row of totals"),
    (TABLE + "12,read\n", "-m 3p --column page", "line 14: no page in column 3"),
    (TABLE + "12,read,1,024\n", "-m 3p --column page", "line 14: 4 cells"),
    (TABLE + '12,"read,7\n', "-m 3p --column page", "line 14: a quote is not closed"),
    (TABLE + "12,read,4.29E+11\n", "-m 3p --column page", "line 14: '4.29E+11' has an exponent"),
    (TABLE.replace("read,18", "read,N/A", 1), "-m 3p --column page", "line 3: 'N/A'"),
    (ORACLE[:-7], "-m 3p", "cut short: record 12"),
    (ORACLE * 2 + b"x" * 24, "-m 3p", "record 25"),
    (LIST * 9, "-m 3p --format oracleGeneral", "record 1 "),
    (ORACLE, "-m 3p --format text", "binary data"),
    (ORACLE, "--format log", "not a memtide log"),
    (random.Random(1).randbytes(2400), "-m 3p", "binary data"),
    (bytes(2400), "-m 3p", "binary data"),
    (gzip.compress(ORACLE), "-m 3p", "zcat"),
    ('{"pages": [1, 2]}', "-m 3p", "JSON"),
    (BANNER, "-m 3p", "--trace-mem=yes"),
    (BANNER + "I  00400000,3\n L 0060", "-m 3p", "line 3"),
], ids=lambda value: repr(value[-24:]))
def test_bad_traces_are_refused(content, arguments, words):
    assert words in refusal(content, *arguments.split())


def test_files_that_cannot_be_read_are_named(tmp_path):
    for path, cause in [(tmp_path / "none", "No such file"), (tmp_path, "Is a directory")]:
        message = memtide("sim", path, status=125).stderr
        assert str(path) in message and cause in message
