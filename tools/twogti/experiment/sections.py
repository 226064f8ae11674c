"""Typed access to a TOML file, with errors that name the file, the table and the key."""

import difflib
import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, Self

from twogti.errors import InputError, TwogtiError, warn
from twogti.files.source import StrPath, open_source
from twogti.records.fields import shown
from twogti.sources.published import Kind, Published, is_published
from twogti.text.model_names import TOKENS_ONLY

_MAX_BYTES = 4 << 20
_VARIABLE = re.compile(r"\$(?:(\w+)|\{(\w+)(?::-([^}]*))?\})")
_HUB_NAME = re.compile(r"\w[\w.-]*(/[\w.-]+)?(?<!\.txt)(?<!\.json)(?<!\.gz)(@[\w./-]+)?")
_KINDS = {
    str: "a string",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    dict: "a table",
}
_PUBLISHED: dict[str, Kind] = {  # the key tells which of Pyserini's tables has a name
    **dict.fromkeys(("learned", "bm25"), "indexes"),
    **dict.fromkeys(("text", "expansions"), "text"),
    **dict.fromkeys(("path", "bm25_queries"), "topics"),
    "qrels": "qrels",
}
REQUIRED: Any = object()


class Section:
    """One table of the file."""

    def __init__(self, values: dict[str, Any], place: str, folder: Path) -> None:
        self.values = values
        self._place = place
        self._folder = folder

    @classmethod
    def read(cls, path: StrPath, text_encoding: str | None = None) -> Self:
        with open_source(path, text_encoding=text_encoding) as source:
            values = source.toml(_MAX_BYTES, "a config")
        folder = Path(path).parent if Path(path).is_file() else Path()
        return cls(values, source.name, folder.absolute())

    def error(self, cause: object) -> InputError:
        return InputError(f"{self._place}: {cause}")

    def allow(self, *keys: str) -> None:
        """Refuses any other key: a misspelt one would be ignored for hours of work."""
        for key in self.values:
            self.choice("key", key, keys)

    def choice(self, what: str, name: str, known: Collection[str]) -> str:
        if name in known:
            return name
        close = difflib.get_close_matches(name, known, 1)
        hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"
        raise self.error(f"unknown {what} {shown(name)}; {hint}")

    def get(self, key: str, kind: type | list[type], default: Any = REQUIRED) -> Any:
        if key in self.values:
            return self._checked(key, self.values[key], kind if isinstance(kind, list) else [kind])
        if default is REQUIRED:
            raise self.error(f"`{key}` is missing")
        return default

    def count(self, key: str, least: int, default: Any = REQUIRED) -> Any:
        value = self.get(key, int, default)
        if value is not None and value < least:
            raise self.error(f"`{key}` must be at least {least}, not {value}")
        return value

    def each(self, key: str, kinds: Sequence[type], default: Any = REQUIRED) -> list[Any]:
        """A list, for which a single value may stand."""
        if key not in self.values and default is not REQUIRED:
            return list(default)
        given = self.values.get(key, [])
        if given == []:
            raise self.error(f"`{key}` needs at least one entry")
        return [self._checked(key, v, kinds) for v in (given if type(given) is list else [given])]

    def tables(self, key: str, default: Any = REQUIRED) -> list[Self]:
        return [self.child(key, n, v) for n, v in enumerate(self.each(key, [dict], default), 1)]

    def child(self, key: str, number: int, values: dict[str, Any]) -> Self:
        name = shown(values["name"]) if "name" in values else f"no. {number}"
        return type(self)(values, f"{self._place}, {key} {name}", self._folder)

    def path(self, key: str, default: Any = REQUIRED) -> Any:
        """An existing path, from the config's folder. It may use ~, $NAME and ${NAME:-default}."""
        written = self.get(key, str, default)
        return None if written is None else self._existing(key, written)

    def paths(self, key: str) -> list[Any]:
        return [self._existing(key, written) for written in self.each(key, [str])]

    def model(self, key: str) -> str:
        """A path, or else a model's name on the hub. Either may follow `tokens:`."""
        written: str = self.get(key, str)
        name = written.removeprefix(TOKENS_ONLY)
        if not (self._folder / name).exists():
            if name and Path(name).exists():
                warn(f"{self._place}: {name} is not beside the config, but in the working folder")
                return written.removesuffix(name) + str(Path(name).resolve())
            if _HUB_NAME.fullmatch(name):
                return written
        return written.removesuffix(name) + str(self._existing(key, name))

    def _existing(self, key: str, written: str) -> Path | Published:
        if is_published(written):
            return self._published(key, written)
        # A variable's relative value is meant from where the user stands.
        first = _VARIABLE.match(written)
        base = Path.cwd() if first and os.environ.get(first[1] or first[2]) else self._folder
        expanded = _VARIABLE.sub(lambda match: self._variable(key, match), written)
        path = base / os.path.expanduser(expanded)  # noqa: PTH111 (Path's raises for a stray ~)
        if not expanded or "\0" in expanded or not files_of(path):
            raise self.error(f"`{key}` names {path}, where there is no file")
        return path.resolve()

    def _published(self, key: str, name: str) -> Published:
        if key not in _PUBLISHED:
            raise self.error(f"`{key}` takes a path; {name} can be one of {', '.join(_PUBLISHED)}")
        try:
            (published := Published(name, _PUBLISHED[key])).check()
        except TwogtiError as error:
            raise self.error(error) from None
        return published

    def _variable(self, key: str, match: re.Match[str]) -> str:
        name = match[1] or match[2]
        if (value := os.environ.get(name) or match[3]) is None:
            raise self.error(f"`{key}` uses the environment variable {name}, which is not set")
        return value

    def _checked(self, key: str, value: Any, kinds: Sequence[type]) -> Any:
        if type(value) in kinds:
            return value
        if type(value) is int and float in kinds:
            return float(value)
        wanted = " or ".join(_KINDS[kind] for kind in kinds)
        raise self.error(f"`{key}` takes {wanted}, not {shown(value)}")


def files_of(path: Path) -> list[Path]:
    """The files of an input: a file, a folder, or a PISA collection by any of its names."""
    if path.is_dir():
        return sorted(entry for entry in path.rglob("*") if entry.is_file())
    stem = path.name.removesuffix(".docs")
    if path.with_name(f"{stem}.docs").is_file():
        return sorted(e for e in path.parent.iterdir() if e.stem == stem and e.is_file())
    return [path] if path.is_file() else []
