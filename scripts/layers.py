"""Checks how the source is laid out: no circle of includes, no include against the layers, no crowded folder.

usage: layers.py [ROOT]
A module is x.c with x.h. Each fault is printed on a line, and the status is then 1.
"""
import os
import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

SOURCE_FOLDERS = ("runtime", "preload", "tools")
MOST_MODULES = 16  # in one folder, outside tools/

# What each folder, or single module, may include, besides itself and all that those may. A folder with no row
# goes by the nearest one around it; `runtime` has none, so a new folder there needs its own.
LAYERS: dict[str, list[str]] = {
    "runtime/common/units": [],
    "runtime/policy/random": [],
    "runtime/common/event": [],
    "runtime/common/observation": ["runtime/common/units"],
    "runtime/x86_64/processor": [],
    "runtime/os/sys": ["runtime/x86_64/processor"],
    "runtime/os/layout": ["runtime/common/units"],
    "runtime/base": ["runtime/common/observation"],
    "runtime/common": ["runtime/base", "runtime/common/event", "runtime/os/sys", "runtime/os/layout"],
    "runtime/policy": ["runtime/common/units", "runtime/policy/random"],
    # In the paged program.
    "runtime/x86_64": ["runtime/x86_64/processor", "runtime/common/units"],
    "runtime/os": ["runtime/x86_64", "runtime/os/sys", "runtime/os/layout"],
    "runtime/tables": ["runtime/common/units"],
    "runtime/residency": ["runtime/tables", "runtime/policy", "runtime/common/event",
                          "runtime/common/observation"],
    "runtime/threads": ["runtime/os", "runtime/common"],
    "runtime/link": ["runtime/os", "runtime/common", "runtime/tables"],
    "runtime/transfer": ["runtime/link"],
    "runtime/pager": ["runtime/residency", "runtime/transfer", "runtime/threads"],
    "preload/gate": ["runtime/pager"],
    "preload/arguments": ["preload/gate"],
    "preload/calls": ["preload/arguments"],
    "preload": ["preload/calls"],
    # In the command.
    "runtime/tabular": ["runtime/common"],
    "runtime/record": ["runtime/tabular"],
    "runtime/capacity": ["runtime/record", "runtime/policy/random"],
    "runtime/x86_64/crc32c": [],
    "runtime/x86_64/instructions": ["runtime/common/units"],
    "runtime/x86_64/unwind_registers": [],
    "runtime/log": ["runtime/common", "runtime/x86_64/crc32c"],
    "runtime/plugin": ["runtime/policy", "runtime/common"],
    "runtime/stacks": ["runtime/log", "runtime/x86_64/instructions", "runtime/x86_64/unwind_registers"],
    "runtime/store": ["runtime/common"],
    "runtime/supervisor/system": ["runtime/common"],
    "runtime/supervisor/plan": ["runtime/supervisor/system", "runtime/store"],
    "runtime/supervisor/storage": ["runtime/supervisor/plan"],
    "runtime/supervisor/state": ["runtime/supervisor/storage", "runtime/capacity", "runtime/stacks"],
    "runtime/supervisor/budget": ["runtime/supervisor/state"],
    "runtime/supervisor/reporting": ["runtime/supervisor/budget"],
    "runtime/supervisor/members": ["runtime/supervisor/reporting", "runtime/plugin"],
    "runtime/supervisor": ["runtime/supervisor/members"],
    "tools": ["runtime/supervisor", "runtime/residency"],
}

Includes = dict[str, dict[str, str]]  # module -> module that it includes -> the file and line that does


def folder_of(module: str) -> str:
    return str(PurePosixPath(module).parent)


def read_includes(root: Path) -> Includes:
    includes: Includes = {}
    for path in sorted(path for folder in SOURCE_FOLDERS for path in (root / folder).rglob("*.[ch]")):
        name = path.relative_to(root)
        module = str(name.with_suffix(""))
        used = includes.setdefault(module, {})
        for number, line in enumerate(path.read_text(errors="replace").splitlines(), 1):
            if match := re.match(r'\s*#\s*include\s*["<]([^">]+)[">]', line):
                found = [file for file in (path.parent / match[1], root / match[1]) if file.is_file()]
                other = os.path.splitext(os.path.relpath(found[0], root))[0] if found else module
                if other != module and not other.startswith("include/"):
                    used.setdefault(other, f"{name}:{number}")
    return includes


def layer_of(module: str) -> str | None:
    return next((name for name in [module, *map(str, PurePosixPath(module).parents)] if name in LAYERS), None)


def usable_from(layer: str) -> set[str]:
    usable, waiting = set(), [layer]
    while waiting:
        if (next_layer := waiting.pop()) not in usable:
            usable.add(next_layer)
            waiting += LAYERS[next_layer]
    return usable


def check_layers(includes: Includes) -> Iterator[str]:
    for module, used in includes.items():
        layer = layer_of(module)
        if layer is None:
            yield f"{module}: its folder has no row in the table of scripts/layers.py"
            continue
        for other, place in used.items():
            if layer_of(other) not in usable_from(layer):
                yield f"{place}: {layer} may not use {other}; see the table in scripts/layers.py"


def shortest_circle(includes: Includes, start: str) -> list[str]:
    paths, seen = [[start]], set()
    for path in paths:
        for other in includes.get(path[-1], {}):
            if other == start:
                return path
            if other not in seen:
                seen.add(other)
                paths.append([*path, other])
    return []


def check_circles(includes: Includes) -> Iterator[str]:
    reported: set[str] = set()
    for module in includes:
        if module not in reported:
            if circle := shortest_circle(includes, module):
                reported.update(circle)
                yield f"{includes[module][circle[1]]}: a circle of includes: {' -> '.join([*circle, module])}"


def check_sizes(includes: Includes) -> Iterator[str]:
    for folder, count in Counter(map(folder_of, includes)).items():
        if count > MOST_MODULES and folder.split("/")[0] != "tools":
            yield f"{folder}: {count} modules, over the {MOST_MODULES} of one folder; group them by job"


def main() -> int:
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[1]
    includes = read_includes(root)
    if not includes:
        sys.exit(f"layers.py: '{root}' has no source; name the top of the tree")
    faults = [*check_circles(includes), *check_layers(includes), *check_sizes(includes)]
    for fault in faults:
        print(fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
