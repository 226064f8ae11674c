"""Which lexicon names a PISA collection's documents, and which its terms.

Nothing in a lexicon says which collection it belongs to, and a reordered collection has the same
ids in another order. So a lexicon is taken only where the files' names leave no doubt.
"""

import filecmp
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from twogti.errors import InputError, warn
from twogti.files.source import StrPath, open_source

Named = Literal["documents", "terms"]

# In order of preference. PISA's guides also use these as whole names, without a dot.
SUFFIXES: dict[Named, tuple[str, ...]] = {
    "documents": ("doclex", "documents", "docmap"),
    "terms": ("termlex", "terms", "termmap"),
}
_FLAGS = {"documents": "--doclex", "terms": "--termlex"}
_REORDERED = re.compile(r"(?i)(^|[._-])(r?g?bp|rgb|reorder\w*|random|shuffled|sorted|url)($|[._-])")


@dataclass(frozen=True)
class Names:
    """A lexicon; or a file with a name on each line, and those lines."""

    file: Path
    lines: list[str] | None = None


def own_lexicon(basename: Path, what: Named) -> Path | None:
    files = (Path(f"{basename}.{suffix}") for suffix in SUFFIXES[what])
    return next((file for file in files if file.is_file()), None)


def find_lexicon(basename: Path, what: Named) -> Path | None:
    """None if the folder has no such lexicon at all."""
    if file := own_lexicon(basename, what):
        return file
    found = _lexicons_by_stem(basename.parent, what)
    for stem in _stems(basename.name, what):
        if stem in found:
            return found[stem]
    if not found:
        return None
    first, *others = found.values()
    if all(filecmp.cmp(first, other, shallow=False) for other in others):
        collections = [docs.stem for docs in basename.parent.glob("*.docs")]
        owners = [name for name in collections if not found.keys().isdisjoint(_stems(name, what))]
        is_reordered = bool(_REORDERED.search(basename.name))
        same_order = all(is_reordered == bool(_REORDERED.search(stem)) for stem in found)
        if not owners and (what == "terms" or same_order):
            if len(collections) > 1:
                warn(
                    f"{basename}: its {what} are named by {first}, which may be that of another "
                    f"collection in the folder; {_FLAGS[what]} says which lexicon is meant"
                )
            return first
        if what == "terms" and is_reordered:
            return first
    raise InputError(
        f"{basename}: it has no lexicon of {what} under its own name, and "
        f"{' or '.join(file.name for file in found.values())} may be that of another collection "
        f"or another order; name the right one with {_FLAGS[what]}"
    )


def read_lexicon(
    basename: Path, file: StrPath | None, what: Named, count: int, text_encoding: str | None
) -> Names:
    """The names in `file`, or without one the numbers from 0."""
    if file is None:
        own = Path(f"{basename}.{SUFFIXES[what][0]}")
        if what == "documents" and not Path(f"{basename}.sizes").exists():
            raise InputError(f"{basename}.sizes: missing, and so is {own}; copy all files")
        warn(f"{own} is missing, so the {count:,} {what} are named by their numbers")
        return Names(own, [str(number) for number in range(count)])
    if Path(file).is_file():
        with Path(file).open("rb") as opened:
            head = opened.read(24)
        # A lexicon's first offset is zero, in four bytes or more. Text never has four in a row.
        if b"\0\0\0\0" in head or (Path(file).name.endswith("lex") and b"\0" in head[:8]):
            return Names(Path(file))
    from twogti.records.matrix_names import names_on_lines  # late, since it brings NumPy

    with open_source(file, text_encoding=text_encoding) as source:
        lines = names_on_lines(source.text())
    while len(lines) > count and not lines[-1].strip():
        lines.pop()
    return Names(Path(file), lines)


def _lexicons_by_stem(folder: Path, what: Named) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for suffix in SUFFIXES[what]:
        for file in sorted([*folder.glob(suffix), *folder.glob(f"[!.]*.{suffix}")]):
            if file.is_file():
                found.setdefault(file.name.removesuffix(suffix).removesuffix("."), file)
    return found


def _stems(name: str, what: Named) -> list[str]:
    """PISA's pipeline calls the lexicons of `inv.bp` `fwd.bp`. Reordering keeps the terms."""
    names = [name]
    if what == "terms" and (plain := _REORDERED.sub(r"\3", name).strip("._-")) != name:
        names.append(plain)
    forward = [re.sub(r"(?<![a-z])inv(erted)?(?![a-z])", _forward, name) for name in names]
    return [stem for pair in zip(names, forward, strict=True) for stem in pair]


def _forward(inverted: re.Match[str]) -> str:
    return "forward" if inverted[1] else "fwd"
