"""Finding the files of a PISA binary collection, and telling plain freqs from merged ones."""

from pathlib import Path

from twogti import _core
from twogti.errors import InputError, warn
from twogti.files.source import StrPath
from twogti.sources.pisa_lexicons import SUFFIXES

_LISTS = (".docs", ".freqs", ".sizes")
_LEXICONS = tuple(f".{suffix}" for suffixes in SUFFIXES.values() for suffix in suffixes)


def find_basename(path: StrPath) -> Path | None:
    """The basename of the collection that `path` is the basename, a file or the folder of."""
    path = Path(path)
    if not path.is_file() and Path(f"{path}.docs").is_file():
        return path
    if path.is_dir():
        found = sorted(f for f in path.glob("*.docs") if f.with_suffix(".freqs").exists())
        if len(found) > 1:
            raise InputError(
                f"{path}: the folder has {len(found)} PISA collections; "
                f"name one, such as {found[0].with_suffix('')}"
            )
        return found[0].with_suffix("") if found else None
    if path.suffix in (*_LISTS, *_LEXICONS) and path.is_file():
        docs = path.with_suffix(".docs")
        if docs.is_file():
            with docs.open("rb") as file:
                return path.with_suffix("") if file.read(4) == b"\1\0\0\0" else None
    return None


def open_side(basename: Path, value: str) -> _core.PisaSide:
    """`value` is the part of a freq that is read: "whole", "impact" or "tf"."""
    sizes = Path(f"{basename}.sizes")
    return _core.PisaSide(bytes(basename), bytes(sizes) if sizes.exists() else b"", value)


def has_merged_freqs(path: StrPath, stated: str, job: _core.Job | None = None) -> bool:
    """Whether `path` is a collection of `tf << 9 | impact`. `stated` is the option `pisa_freqs`."""
    if (basename := find_basename(path)) is None or stated != "auto":
        return basename is not None and stated == "merged"
    if Path(f"{basename}.scorer").exists():  # only our own merged exports have one
        return True
    profile = open_side(basename, "whole").profile(job or _core.Job(1, 0, None))
    if profile.largest < 512 or 2 * profile.length_sum >= profile.sum:
        return False
    merged = profile.low > profile.high
    if profile.high / 2 < profile.low < 2 * profile.high:
        taken, other = ("merged", "plain") if merged else ("plain", "merged")
        warn(
            f"{basename}.freqs: it is ambiguous whether these are plain weights or merged "
            f"`tf << 9 | impact`. They are read as {taken}; if that is wrong, "
            f"pass --pisa-freqs {other}"
        )
    return merged
