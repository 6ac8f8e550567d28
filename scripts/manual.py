"""usage: manual.py MEMTIDE FOLDER

Writes memtide.1, and a page for each verb, from what --help prints. The pages thus cannot fall behind.
"""
import itertools
import re
import subprocess
import sys
from pathlib import Path

HEADING = re.compile(r"([A-Za-z][\w -]{0,24}?)(?: \((.*)\))?:")
ITEM = re.compile(r" +(\S.*?) {2,}(\S.*)")
OPTION = re.compile(r" +((?:-\w, )?--[\w-]+(?:[ =]\[?[A-Z]\S*)?) +(\S.*)")
ROFF_NAMES = str.maketrans({"\\": r"\e", "-": r"\-", "'": r"\(aq", "`": r"\(ga", "^": r"\(ha", "~": r"\(ti"})


def escape(text: str) -> str:
    text = text.translate(ROFF_NAMES)
    return "\\&" + text if text.startswith(".") else text


def verbatim(lines: list[str]) -> list[str]:
    return [".EX", *map(escape, lines), ".EE"] if lines else []


def body(lines: list[str]) -> list[str]:
    """Prose is filled, and lines of two columns become a list. Other indented lines stay as they are."""
    roff: list[str] = []
    after = "heading"
    for line in lines:
        item = OPTION.fullmatch(line) or ITEM.fullmatch(line)
        if not line:
            after = "heading" if after == "heading" else "gap"
        elif after == "item" and line.startswith(" " * 8):
            roff.append(escape(line.strip()))
        elif item:
            roff += [".TP 14", f"\\fB{escape(item[1])}\\fR", escape(item[2])]
            after = "item"
        elif line.startswith(" "):
            roff += [".RS", *verbatim([line.strip()]), ".RE"]
            after = "gap"
        else:
            roff += [escape(line)] if after in ("heading", "prose") else [".PP", escape(line)]
            after = "prose"
    return roff


def split_sections(text: str) -> list[tuple[str, list[str]]]:
    first, *rest = text.splitlines()
    usage = [first.partition(":")[2], *itertools.takewhile(lambda line: line.startswith(" "), rest)]
    sections = [("SYNOPSIS", [line.strip() for line in usage])]
    sections.append(("DESCRIPTION", []))
    for line in rest[len(usage) - 1:]:
        if heading := HEADING.fullmatch(line):
            aside = [f"{heading[2][0].upper()}{heading[2][1:]}."] if heading[2] else []
            sections.append((heading[1].upper(), aside))
        else:
            sections[-1][1].append(line)
    return sections


def page(name: str, summary: str, text: str, release: str, related: list[str]) -> str:
    roff = [f'.TH {name.upper()} 1 "" "{release}" "User Commands"', ".nr HY 0", ".nh", ".ad l", ".SH NAME",
            f"{escape(name)} \\- {escape(summary)}"]
    for title, lines in split_sections(text):
        if title == "SYNOPSIS" or title.startswith("EXAMPLE"):
            commands = [line for line in lines if title == "SYNOPSIS" or line.startswith(" ")]
            prose = body([line for line in lines if line not in commands])
            roff += [f".SH {title}", *verbatim([line.removeprefix("  ") for line in commands])]
            roff += [".PP", *prose] if prose else []
        elif any(lines):
            roff += [f".SH {title}", *body(lines)]
    roff += [".SH SEE ALSO", ",\n".join(f".BR {escape(other)} (1)" for other in related), ".PP",
             "The full manual is in share/doc/memtide, under the prefix of the installation."]
    return "\n".join(roff) + "\n"


def main(memtide: str, folder: str) -> None:
    def ask(*arguments: str) -> str:
        return subprocess.run([memtide, *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout

    release, overview = ask("--version").strip(), ask("--help")
    verbs = dict(re.findall(r"^  ([a-z]+)  +(\S.*)", overview, re.MULTILINE))
    pages = {f"memtide-{verb}": page(f"memtide-{verb}", summary, ask(verb, "--help"), release, ["memtide"])
             for verb, summary in verbs.items()}
    pages["memtide"] = page("memtide", "run programs in a resident set whose size can change", overview,
                            release,
                            list(pages))
    for name, text in pages.items():
        path = Path(folder, f"{name}.1")
        path.write_text(text)
        path.chmod(0o644)


if __name__ == "__main__":
    main(*sys.argv[1:])
