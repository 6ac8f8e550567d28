"""No verb lets a path or the name of a phase drive the terminal."""
import contextlib
import os
import pty

from support import MEMTIDE, ROOT, run, started

ODD = "odd\x1b]0;title\x07\u009b2J\u202e"
PHASED = """#include <string.h>
#include <stdlib.h>
#include <memtide/memtide.h>
int main(int count, char **words)
{ return memtide_phase(words[1]) || !memset(malloc(8 << 20), count, 8 << 20); }
"""


def on_terminal(folder, *arguments):
    terminal, its_end = pty.openpty()
    shown = b""
    with started(MEMTIDE, *arguments, stdout=its_end, stderr=its_end, cwd=folder):
        os.close(its_end)
        with open(terminal, "rb", buffering=0) as stream, contextlib.suppress(OSError):
            while piece := stream.read(1 << 16):
                shown += piece
    return shown.decode(errors="replace")


def test_paths_and_phases_are_cleaned(tmp_path):
    (tmp_path / f"{ODD}.txt").write_text("0 3p\n")
    (tmp_path / f"{ODD}.csv").write_text(f"{ODD},t\n1,2\n3,4\n")
    run("cc", f"-I{ROOT}/include", "-o", tmp_path / f"{ODD}.exe", "-x", "c", "-", input=PHASED)
    log, simulated = f"{ODD}.log", ["--schedule", f"{ODD}.txt"]
    for arguments in (
            ["run", "-m", "4M", "--stacks", "--log", log, "--", f"./{ODD}.exe", ODD],
            ["report", log], ["report", "--csv", log], ["report", "--json", "--full", log],
            ["report", log, log], ["report", log, "--phase", ODD],
            ["report", log, "--html", f"{ODD}.html"], ["report", log, "--phase", f"{ODD}x"], ["report", ODD],
            ["sim", log, *simulated], ["sim", log, *simulated, "--csv"], ["sim", log, *simulated, "--json"],
            ["sim", f"{ODD}.csv", "-m", "2p", "--column", 1], ["schedule", f"csv:{ODD}.csv,1M,2M"],
            ["sweep", "--log", log, "-p", "lru", *simulated, "--csv"],
            ["sweep", "--log", log, "-p", "lru", *simulated, "--json"],
            ["sweep", "--log", log, "-p", "lru", *simulated, "-d", ODD + "d", "--print-cells"],
            ["set", f"{ODD}/x"], ["theory", "check", f"{ODD}.so"]):
        shown = on_terminal(tmp_path, *arguments)
        assert "odd" in shown and not any(each in shown for each in ("\x1b]", "\x07", "\u009b", "\u202e")), \
            (arguments, shown[-2000:])


def test_a_cleaned_command_still_names_its_folder(tmp_path):
    (tmp_path / "trace").write_text("a b a\n")
    cell = run(MEMTIDE, "sweep", "--log", "trace", "-p", "lru", "-m", "1p", "-d", ODD, "--print-cells",
               cwd=tmp_path).stdout
    run("sh", "-c", cell)
    assert run(MEMTIDE, "sweep", "--merge", tmp_path / ODD, "--csv").stdout.count(",ok,3,") == 1
