"""Builds tests/programs/kinds in the ways that people build programs."""
import functools
import random
import re
import shutil

import pytest

from support import MIB, ROOT, run

SOURCES = ROOT / "tests/programs/kinds"
C_FLAGS = ["-g", "-D_GNU_SOURCE", SOURCES / "fill.c"]
GO = ["env", "CGO_ENABLED=0", "go", "build"]
RECIPES = {
    "dynamic": ["gcc", *C_FLAGS],
    "static": ["gcc", "-static", *C_FLAGS],
    "static-pie": ["gcc", "-static-pie", *C_FLAGS],
    "musl": ["musl-gcc", *C_FLAGS],
    "musl-static": ["musl-gcc", "-static", *C_FLAGS],
    "gcc-asan": ["gcc", "-fsanitize=address", *C_FLAGS],
    "clang-asan": ["clang", "-fsanitize=address", *C_FLAGS],
    "gcc-tsan": ["gcc", "-fsanitize=thread", *C_FLAGS],
    "clang-tsan": ["clang", "-fsanitize=thread", *C_FLAGS],
    "clang-msan": ["clang", "-fsanitize=memory", *C_FLAGS],
    "ucx": ["gcc", *C_FLAGS, "-Wl,--no-as-needed", "-l:libucs.so.0", "-l:libucm.so.0"],
    "32-bit": ["gcc", "-m32", "-nostdlib", "-static", SOURCES / "exit_7.s"],
    "go": [*GO, SOURCES / "fill.go"],
    "go-pie": [*GO, "-buildmode=pie", SOURCES / "fill.go"],
}


class Workshop:
    """A folder that anyone may use, with a file of 64 MiB named `data`."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "data").write_bytes(random.Random(1).randbytes(MIB) * 64)

    @functools.cache
    def build(self, kind):
        *words, last = RECIPES[kind]
        need(words[2] if words[0] == "env" else words[0])
        run(*words, "-o", self.folder / kind, last)
        return self.folder / kind


def need(tool):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")


def warnings(result):
    return re.findall("^memtide: .*", result.stderr, re.MULTILINE)
