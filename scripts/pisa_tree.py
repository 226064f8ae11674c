"""Changes a PISA checkout. It needs only the standard library.

    pisa_tree.py apply PISA_DIR        adds the files of our patch
    pisa_tree.py register PISA_DIR     also inserts the lines that give PISA's tools 2GTI
    pisa_tree.py unregister PISA_DIR   takes out what `register` put in

Everything is checked before anything is written.
"""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

PISA_COMMIT = "69f2a83b"
MARK = b"  // added by twogti"
# What `register` created, so that `unregister` removes nothing else.
RECORD = "guided/registered.json"


class Insertion(NamedTuple):
    anchor: str  # a part of exactly one line of PISA's file
    before: tuple[str, ...] = ()
    after: tuple[str, ...] = ()


def tool_insertions(algorithm: str) -> list[Insertion]:
    """`algorithm` is the tool's variable for the name given with -a."""
    branch = (
        f"}} else if (guided::is_guided({algorithm})) {{",
        f"    query_fun = guided::ToolSearch({algorithm}, index, wdata, k, weighted);",
    )
    return [
        Insertion('#include "app.hpp"', after=('#include "pisa/guided/in_pisa_tools.hpp"',)),
        Insertion(f'else if ({algorithm} == "block_max_wand")', before=branch),
        Insertion(
            "CLI11_PARSE(",
            before=("guided::add_flags(app);",),
            after=("if (!guided::accept_flags(app)) return 2;",),
        ),
    ]


NAMES = tuple(f'    {{"{name}", true}},' for name in ("2gti", "2gti_bmm", "2gti_bmw"))
INSERTIONS = {
    "tools/app.cpp": [Insertion("VALID_ALGORITHMS = {", after=NAMES)],
    "tools/evaluate_queries.cpp": tool_insertions("query_type"),
    "tools/queries.cpp": tool_insertions("t"),
}


class Refusal(Exception):
    pass


def patch_files() -> dict[str, bytes]:
    """The patch only adds files, so each is the lines that start with a plus."""
    with tempfile.TemporaryDirectory() as scratch:
        patch = Path(scratch, "patch")
        subprocess.run([Path(__file__).with_name("make_patch.sh"), patch], check=True)
        sections = patch.read_bytes().split(b"\n+++ b/")[1:]
    files = {}
    for name, *lines in (section.split(b"\n") for section in sections):
        files[name.decode()] = b"".join(line[1:] + b"\n" for line in lines if line[:1] == b"+")
    return files


def missing_files(tree: Path) -> dict[str, bytes]:
    """The files of the patch that the tree lacks."""
    missing, conflicts = {}, set()
    for name, contents in patch_files().items():
        path = tree / name
        nearest = next(part for part in (path, *path.parents) if os.path.lexists(part))
        if nearest != path and nearest.is_dir():
            missing[name] = contents
        elif not (path.is_file() and path.read_bytes() == contents):
            conflicts.add(f"  {nearest.relative_to(tree)}\n")
    if conflicts:
        raise Refusal(
            f"the patch conflicts with these files of {tree}, which is left as it was:\n"
            f"{''.join(sorted(conflicts))}"
            "If an older twogti wrote them, run `make unregister`, or remove guided/ and "
            "include/pisa/guided/ there.\n"
            "If they are your own work, move them aside. Then run this again."
        )
    return missing


def pisas_own_lines(path: Path) -> list[bytes]:
    lines = path.read_bytes().splitlines(keepends=True)
    return [line for line in lines if not line.rstrip().endswith(MARK.strip())]


def with_insertions(tree: Path, name: str) -> bytes:
    def refusal(fault: str) -> Refusal:
        return Refusal(
            f"{tree / name} {fault}, so the checkout is left as it was. twogti follows PISA at "
            f"commit {PISA_COMMIT}: run `git checkout {PISA_COMMIT}` there, and then this again."
        )

    if not (tree / name).is_file():
        raise refusal("is missing")
    lines = pisas_own_lines(tree / name)
    for anchor, before, after in INSERTIONS[name]:
        places = [at for at, line in enumerate(lines) if anchor.encode() in line]
        if len(places) != 1:
            raise refusal(f"has {len(places)} lines with `{anchor}`, where one is needed")
        line = lines[places[0]]
        indent = line[: len(line) - len(line.lstrip())]
        end = b"\r\n" if line.endswith(b"\r\n") else b"\n"
        above, below = ([indent + x.encode() + MARK + end for x in new] for new in (before, after))
        lines[places[0] : places[0] + 1] = [*above, line, *below]
    return b"".join(lines)


def write(tree: Path, files: dict[str, bytes]) -> bool:
    """Writes the files that differ, all or none. Returns whether any did."""
    earlier: dict[Path, bytes | None] = {}
    folders: list[Path] = []
    try:
        for name, contents in files.items():
            path = tree / name
            old = path.read_bytes() if path.exists() else None
            if old == contents:
                continue
            for folder in reversed(path.parents):
                if not folder.exists():
                    folder.mkdir()
                    folders.append(folder)
            with path.open("wb") as file:
                earlier[path] = old
                file.write(contents)
    except BaseException:
        for path, old in reversed(earlier.items()):
            if old is None:
                path.unlink()
            else:
                path.write_bytes(old)
        for folder in reversed(folders):
            folder.rmdir()
        raise
    return bool(earlier)


def digest(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()


def recorded(tree: Path) -> dict[str, str]:
    """Each created file's digest, and an empty one for each created folder."""
    return dict(json.loads((tree / RECORD).read_bytes())) if (tree / RECORD).exists() else {}


def apply(tree: Path) -> str:
    if write(tree, missing_files(tree)):
        return f"Applied the patch to {tree}."
    return f"The patch is applied to {tree} already."


def register(tree: Path) -> str:
    edited = {name: with_insertions(tree, name) for name in INSERTIONS}
    added = missing_files(tree)
    created = recorded(tree) | {name: digest(contents) for name, contents in added.items()}
    for name in added:
        created |= {str(up): "" for up in Path(name).parents if not (tree / up).exists()}
    record = json.dumps(created, indent=1, sort_keys=True).encode() + b"\n"
    if not write(tree, {RECORD: record} | added | edited):
        return f"2GTI is registered in {tree} already."
    return (
        f"Registered 2GTI in {tree}. Build PISA as usual: its `queries` and `evaluate_queries` "
        "then take -a 2gti, 2gti_bmm and 2gti_bmw."
    )


def unregister(tree: Path) -> str:
    created = recorded(tree)
    present = [name for name in INSERTIONS if (tree / name).is_file()]
    edited = write(tree, {name: b"".join(pisas_own_lines(tree / name)) for name in present})
    if not edited and not (tree / RECORD).exists():
        return f"2GTI is not registered in {tree}."
    (tree / RECORD).unlink(missing_ok=True)
    kept = ""
    for name in sorted(created, reverse=True):  # a folder comes after what it holds
        path = tree / name
        if path.is_dir() and not any(path.iterdir()):
            path.rmdir()
        elif path.is_file() and digest(path.read_bytes()) == created[name]:
            path.unlink()
        elif path.is_file():
            kept += f"\nKept {name}, which has been changed since."
    return f"Took 2GTI out of {tree}.{kept}"


def main(action: str, folder: str) -> str:
    tree = Path(folder).expanduser().absolute()  # make hands on a tilde as it is
    if not folder or not tree.is_dir():
        raise Refusal(
            f"'{folder}' is not a folder; PISA_DIR names a PISA checkout that you already have"
        )
    return {"apply": apply, "register": register, "unregister": unregister}[action](tree)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        print(main(*sys.argv[1:]))
    except (Refusal, OSError) as error:
        sys.exit(f"Error: {error}")
