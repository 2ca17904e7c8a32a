"""The shape of the source that `control`'s own documentation promises."""

import graphlib
import re
from pathlib import Path

import pytest

CRATES = Path(__file__).resolve().parent.parent / "crates"
CONTROL = CRATES / "control/src"


def code(file):
    """Without its comments and its tests."""
    text = "" if file.name in ("tests.rs", "timelines.rs") else file.read_text()
    return re.sub(r"//.*", "", re.split(r"#\[cfg\(test\)\]\nmod \w+ \{", text)[0])


def used_paths(file):
    """Each path that the file names within its crate, from the crate's root."""
    module = [part for part in file.relative_to(CONTROL).with_suffix("").parts if part != "mod"]
    exports = re.findall(r"use (\w+)::\{?([^;}]+)", (CONTROL / "lib.rs").read_text())
    homes = {name.strip(): home for home, names in exports for name in names.split(",")}
    for root, path, group in re.findall(r"\b(crate|super(?:::super)*)((?:::\w+)*)(?:::\{([^}]*)\})?", code(file)):
        base = [] if root == "crate" else module[: -root.count("super")]
        for name in group.split(",") if path or group else []:
            whole = [*base, *path.split("::")[1:], *filter(None, name.strip().split("::"))]
            yield [homes.get(whole[0], whole[0]), *whole[1:]] if whole else []


def uses(folder):
    """What each of a folder's entries uses of the others."""
    depth, entries = len(folder.relative_to(CONTROL).parts), {entry.stem: set() for entry in folder.iterdir()}
    for file in folder.rglob("*.rs"):
        own = Path(file.relative_to(folder).parts[0]).stem
        within = (path for path in used_paths(file) if tuple(path[:depth]) == folder.relative_to(CONTROL).parts)
        entries[own] |= {path[depth] for path in within if len(path) > depth and path[depth] in entries} - {own}
    return entries


@pytest.mark.parametrize(
    ("folder", "user", "used"), [(CONTROL, "staircase", "records"), (CONTROL / "staircase", "guard", "plan")]
)
def test_controls_folders_import_in_no_circle(folder, user, used):
    graph = uses(folder)
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert used in graph[user] and order.index(used) < order.index(user)
