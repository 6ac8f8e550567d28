"""Runs every command of the tutorial and the theory page, and compares its output with the page."""
import json
import os
import re

import pytest

from support import BUILD, ROOT, run


@pytest.mark.parametrize("page", ["tutorial.md", "theory.md"])
def test_the_commands_do_what_the_page_shows(tmp_path, page):
    for folder in "include", "examples":
        (tmp_path / folder).symlink_to(ROOT / folder)
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.MULTILINE | re.DOTALL)
    assert {language for language, _ in blocks} - {"c"} == {"sh", "text"}
    examples = "".join(file.read_text() for file in (ROOT / "examples").glob("*.c"))
    path = f"{BUILD}:{os.environ['PATH']}"
    printed = []
    for language, text in blocks:
        if language == "sh":
            result = run("bash", "-e", "-c", text, cwd=tmp_path, env={"PATH": path})
            printed = [line.split() for line in (result.stdout + result.stderr).splitlines()]
            assert not re.search(r"means\snothing|below the window", result.stdout), result.stdout
        elif language == "c":
            assert text in examples
        else:
            for line in filter(None, text.splitlines()):
                assert line.split() in printed, printed
    if page == "tutorial.md":
        lru, mine = (json.loads((tmp_path / name).read_text()) for name in ("lru.json", "mine.json"))
        assert 0 < mine["refaults"] < lru["refaults"] / 2
