"""`memtide top` on a live run: in a real terminal, and without one."""
import contextlib
import json
import re
import shlex
import shutil
import tempfile

import pytest

from support import BUILD, MEMTIDE, PAGE, memtide, refused, run, started, wait_until


def reading(target):
    result = memtide("top", "--json", "-n", "1", target, status=None)
    return json.loads(result.stdout) if result.returncode == 0 else {}


@contextlib.contextmanager
def live_run(folder, name="sites"):
    """Two processes that each sweep 400 pages, in 1 MiB, until the launcher's input is closed."""
    control = folder / "capacity"
    shutil.copy(BUILD / "tests/stacks/sites-optimised", folder / name)
    with started(MEMTIDE, "run", "-q", "-m", "1M", "-c", control, "--", folder / name, "live") as launcher:
        wait_until(lambda: (now := reading(control)).get("live_processes") == 2 and now["refaults"])
        yield launcher, control


class Terminal:
    def __init__(self, socket):
        self.socket = socket

    def tmux(self, *words, **options):
        return run("tmux", "-u", "-f", "/dev/null", "-S", self.socket, *words, **options).stdout

    def press(self, *keys):
        self.tmux("send-keys", *keys)

    def shows(self, pattern):
        """Waits for the pattern, and gives the screen."""
        def matching():
            screen = self.tmux("capture-pane", "-p")
            return re.search(pattern, screen, re.MULTILINE) and screen
        return wait_until(matching)


@contextlib.contextmanager
def top_in_terminal(*arguments, settings=("LC_ALL=C.UTF-8",)):
    top = shlex.join(["env", *settings, str(MEMTIDE), "top", "-i", "50ms", *map(str, arguments)])
    # A socket's path must be short.
    with tempfile.TemporaryDirectory() as folder:
        terminal = Terminal(f"{folder}/tmux")
        terminal.tmux("new-session", "-d", "-x", "80", "-y", "24", "sh", "-c",
                      f'before=$(stty -g); {top}; echo "status $?"; '
                      '[ "$before" = "$(stty -g)" ] && echo restored; sleep 120')
        try:
            yield terminal
        finally:
            terminal.tmux("kill-server", status=None)


def test_the_screen_shows_the_run_and_keys_resize_it(tmp_path):
    with live_run(tmp_path) as (launcher, control), top_in_terminal(control) as terminal:
        screen = terminal.shows(r"a second: [1-9][\d,]* faults(.|\n)*[▁-█]{5}(.|\n)*q quit")
        assert "capacity 1 MiB" in screen
        for row in reading(control)["rows"]:
            assert re.search(rf"^ *{row['pid']} .* sites$", screen, re.MULTILINE), screen
        for keys, pages, shown in [(["+"], 320, "1.3 MiB"), (["Down", "-"], 224, "896 KiB"),
                                   (["*"], 448, "1.8 MiB"),
                                   (["s", "8X", "BSpace", "M", "Enter"], 2048, "8 MiB")]:
            terminal.press(*keys)
            terminal.shows(f"^capacity {shown}")
            assert reading(control)["capacity_bytes"] == pages * PAGE
        terminal.shows("a second: 0 faults")
        assert control.read_text().strip() == "8M"
        terminal.press("s", "lots", "Enter")
        terminal.shows("'lots'")
        terminal.press("m")
        terminal.shows("^capacity max")
        terminal.press("u")
        terminal.shows(r"^capacity 1 MiB.*\na second: [1-9]")
        terminal.tmux("resize-window", "-x", "120", "-y", "40")
        terminal.shows(r"\A(.*\n){39}\+ raise")
        terminal.press("q")
        terminal.shows("status 0\nrestored")
        assert launcher.poll() is None


def test_the_screen_closes_with_the_run_and_names_stay_text(tmp_path):
    with live_run(tmp_path, "a\033[2Jb") as (launcher, control), \
            top_in_terminal(control, settings=["LC_ALL=C"]) as terminal:
        assert terminal.shows(r"###(.|\n)*% a\?\[2Jb$").isascii()
        assert reading(control)["rows"][0]["name"] == "a\033[2Jb"
        launcher.stdin.close()
        terminal.shows("the run has ended\nstatus 0\nrestored")


def test_an_unknown_terminal_gets_lines(tmp_path):
    with live_run(tmp_path) as (_, control), \
            top_in_terminal("-n", 2, control, settings=["TERM=none"]) as terminal:
        terminal.shows(r"set TERM(.|\n)*capacity +1 MiB(.|\n)*status 0")


def test_lines_until_the_run_ends(tmp_path):
    with live_run(tmp_path) as (launcher, _), started(MEMTIDE, "top", "-i", "20ms", launcher.pid) as top:
        for _ in range(3):
            assert re.search(r"capacity +1 MiB .* faults/s +\d+ .* processes 2$", top.stdout.readline())
        launcher.stdin.close()
        assert top.communicate(timeout=30)[1] == "" and top.returncode == 0


def test_json_rates_agree_with_the_counts(tmp_path):
    def readings_with_faults_between():
        lines = memtide("top", control, "--json", "-i", "300ms", "-n", 2).stdout.splitlines()
        first, second = map(json.loads, lines)
        return second["faults"] > first["faults"] and (first, second)

    with live_run(tmp_path) as (_, control):
        first, second = wait_until(readings_with_faults_between)
    seconds = second["wall_seconds"] - first["wall_seconds"]
    faults = second["faults"] - first["faults"]
    assert seconds >= 0.3 and faults > 0
    assert second["faults_per_second"] == pytest.approx(faults / seconds, rel=1e-4)
    assert len(second["rows"]) == 2 and 0 < second["resident_bytes"] <= second["capacity_bytes"] == 256 * PAGE


@pytest.mark.parametrize("arguments, words", [
    (["-i", "soon"], "soon"), (["-i", "0"], "10ms"), (["-n", "0"], "at least 1"), (["-n", "-3"], "-3"),
    (["one", "two"], "'two'"), (["/nowhere/capacity"], "/nowhere/capacity"), (["--colour"], "--colour"),
])
def test_bad_input_is_refused(arguments, words):
    assert words in refused("top", *arguments)
