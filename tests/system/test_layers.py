"""scripts/layers.py, which `make lint` runs, on small trees that break each of its rules."""
import sys

import pytest

from support import ROOT, run


def faults(root, files):
    """`files` maps a file to the headers that it includes, which are made too."""
    for name in [*(header for headers in files.values() for header in headers), *files]:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("".join(f'#include "{header}"\n' for header in files.get(name, [])))
    result = run(sys.executable, "-B", ROOT / "scripts/layers.py", root, status=None)
    assert (result.returncode, result.stderr) == (1 if result.stdout else 0, "")
    return result.stdout.splitlines()


def test_includes_that_go_down_pass(tmp_path):
    assert faults(tmp_path, {"tools/top/a.c": ["tools/top/a.h", "runtime/log/b.h", "runtime/base/c.h"],
                             "runtime/log/b.c": ["runtime/log/b.h", "runtime/base/c.h"]}) == []


@pytest.mark.parametrize("folder", ["runtime/log", "runtime/supervisor/state", "tools/top"])
def test_a_circle_through_source_files_is_named_once(tmp_path, folder):
    a, b, c = (f"{folder}/{name}" for name in "abc")
    assert faults(tmp_path, {f"{a}.c": [f"{a}.h", f"{b}.h"], f"{b}.h": [f"{c}.h"], f"{c}.c": [f"{a}.h"]}) == [
        f"{a}.c:2: a circle of includes: {a} -> {b} -> {c} -> {a}"]


def test_a_circle_is_found_however_the_include_is_spelled(tmp_path):
    (tmp_path / "tools/top").mkdir(parents=True)
    (tmp_path / "tools/a.h").write_text("# include <tools/top/b.h>\n")
    (tmp_path / "tools/top/b.h").write_text('#include "../a.h"\n')
    [fault] = faults(tmp_path, {})
    assert "tools/a -> tools/top/b -> tools/a" in fault


@pytest.mark.parametrize("user, used", [
    ("runtime/base", "runtime/log"), ("runtime/store", "tools"), ("runtime/log", "preload"),
    ("preload", "runtime/supervisor"), ("runtime/supervisor/budget", "runtime/supervisor/members"),
    ("runtime/supervisor/state", "runtime/supervisor"), ("tools", "tests"),
])
def test_an_include_against_the_layers_is_named(tmp_path, user, used):
    [fault] = faults(tmp_path, {f"{user}/a.c": [f"{used}/b.h"]})
    assert fault.startswith(f"{user}/a.c:1: {user} may not use {used}/b;")


def test_a_new_folder_needs_a_row(tmp_path):
    [fault] = faults(tmp_path, {"runtime/new/a.c": []})
    assert "no row" in fault


@pytest.mark.parametrize("folder, modules, count", [("runtime/log", 16, 0), ("runtime/log", 17, 1),
                                                    ("preload/new", 17, 1), ("tools/report", 17, 0)])
def test_a_folder_holds_sixteen_modules(tmp_path, folder, modules, count):
    found = faults(tmp_path, {f"{folder}/m{i}.c": [f"{folder}/m{i}.h"] for i in range(modules)})
    assert len(found) == count and all("17 modules" in fault for fault in found)


def test_a_tree_without_source_is_refused(tmp_path):
    assert "no source" in run(sys.executable, "-B", ROOT / "scripts/layers.py", tmp_path, status=1).stderr
