"""Remembers each finished step by what it was made from, so that none is done twice."""

import hashlib
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from twogti.experiment.sections import files_of
from twogti.files.output import atomic_text


def key_of(*ingredients: object) -> str:
    return hashlib.sha256(json.dumps(ingredients, default=repr).encode()).hexdigest()


class Cache:
    """A JSON file for each step, under `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._digests: dict[str, list[Any]] = self._load("digests").get("value", {})
        self._unsaved_digests = False
        self.steps_done = 0

    def exists(self) -> bool:
        return self._path("digests").exists()

    def create(self) -> None:
        """Saves the inputs' digests, which also mark the folder as an experiment's."""
        if self._unsaved_digests or not self.exists():
            self._save("digests", {"value": self._digests})

    def digest(self, path: Path) -> str:
        """A file's SHA-256. For several, that of their digests, each on a line, in name order.

        A file is read again only if it has been touched.
        """
        digests = [self._file_digest(file) for file in files_of(path)]
        lines = "".join(f"{digest}\n" for digest in digests)
        return digests[0] if len(digests) == 1 else hashlib.sha256(lines.encode()).hexdigest()

    def find(self, name: str, key: str, products: Sequence[Path] = ()) -> Any:
        """The value of a step that was done with this key and whose products are intact."""
        stored = self._load(name)
        is_current = stored.get("key") == key and stored.get("sizes") == _sizes(products)
        return stored["value"] if is_current else None

    def step(
        self, name: str, key: str, make: Callable[[], Any], products: Sequence[Path] = ()
    ) -> Any:
        """What `make` gives, from now or from before. `products` are the paths that it writes."""
        if (value := self.find(name, key, products)) is None:
            # A stop just after the products are replaced must not leave the old key on them.
            self._path(name).unlink(missing_ok=True)
            value = make()
            self.keep(name, key, value, products)
            self.steps_done += 1
        return value

    def keep(self, name: str, key: str, value: Any, products: Sequence[Path] = ()) -> None:
        self._save(name, {"key": key, "sizes": _sizes(products), "value": value})

    def _file_digest(self, file: Path) -> str:
        status = file.stat()
        stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        if self._digests.get(str(file), [])[:-1] != stamp:
            with file.open("rb") as content:
                digest = hashlib.file_digest(content, "sha256").hexdigest()
            self._digests[str(file)] = [*stamp, digest]
            self._unsaved_digests = True
        return str(self._digests[str(file)][-1])

    def _path(self, name: str) -> Path:
        return self._folder / f"{name}.json"

    def _load(self, name: str) -> dict[str, Any]:
        try:
            stored = json.loads(self._path(name).read_bytes())
        except (OSError, ValueError):
            return {}
        return stored if isinstance(stored, dict) else {}

    def _save(self, name: str, stored: dict[str, Any]) -> None:
        with atomic_text(self._path(name)) as file:
            file.write(json.dumps(stored))


def _sizes(products: Sequence[Path]) -> list[list[int]]:
    return [[file.stat().st_size for file in files_of(path)] for path in products]
