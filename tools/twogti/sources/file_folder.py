"""A folder in which each text, Markdown or HTML file is one document."""

import datetime
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from twogti.errors import InputError, UsageError, warn
from twogti.files import limits
from twogti.files.compression import unpacked_name
from twogti.files.source import StrPath, open_source
from twogti.files.terminal import printable
from twogti.records.pages import html_page, markdown_page, stated_charset

TIME_FIELD = "modified"

_PAGES = {
    **dict.fromkeys([".md", ".markdown", ".mdown", ".mkd", ".mdx"], markdown_page),
    **dict.fromkeys([".html", ".htm", ".xhtml"], html_page),
}
_PLAIN = (".txt", ".text", ".rst", ".adoc", ".org", "")
_NO_ID = re.compile("[\x00-\x1f\ud800-\udfff]")
_EXAMPLES = 3


class _Skipped(Exception):
    """A file that is no document, and why."""


class FileFolder:
    """Gives a record for each file, in order of path, and then warns of those that it left out.

    Attributes:
        unreadable: what could not be read, with the causes. Unlike a skipped file, each of these
            may stand for documents.
    """

    def __init__(self, folders: StrPath | Iterable[StrPath], text_encoding: str | None) -> None:
        given = [*folders] if isinstance(folders, list | tuple) else [folders]
        if not given or not all(isinstance(folder, str | os.PathLike) for folder in given):
            raise UsageError(
                f"files takes the path of a folder, or a list of such, not {folders!r}"
            )
        self._folders = [Path(folder) for folder in given]  # type: ignore[arg-type]
        self._text_encoding = text_encoding
        self.name = " and ".join(map(str, self._folders))
        self.unreadable: list[str] = []
        self._skipped: dict[str, list[str]] = defaultdict(list)  # by reason
        self._guessed: list[str] = []

    def __iter__(self) -> Iterator[dict[str, str]]:
        self.unreadable, self._skipped, self._guessed = [], defaultdict(list), []
        seen: dict[str, Path] = {}
        for folder in self._folders:
            if not os.path.isdir(folder):  # noqa: PTH112
                raise InputError(
                    f"{folder}: this is no folder; for a corpus in one file, use --text"
                )
            for file in self._files(folder, ()):
                docid = file.relative_to(folder).as_posix()
                try:
                    record = self._record(file, docid)
                except _Skipped as reason:
                    self._skipped[str(reason)].append(docid)
                except (InputError, OSError) as error:
                    self._note_unreadable(file, error)
                else:
                    if (first := seen.setdefault(docid, folder)) is not folder:
                        raise InputError(
                            f"{first} and {folder} both have {docid}, which would be the id of "
                            "two documents; give the folder above them"
                        )
                    yield record
            if len(self._folders) > 1 and folder not in seen.values():
                self.unreadable.append(f"{folder}: it has no documents")
        self._report()

    def _files(self, folder: Path, above: tuple[Path, ...]) -> Iterator[Path]:
        try:
            real = folder.resolve()
            entries = [] if real in above else sorted(os.scandir(folder), key=lambda e: e.name)
        except OSError as error:
            self._note_unreadable(folder, error)
            return
        for entry in entries:
            if entry.name.startswith(".") or entry.name == "__MACOSX":
                self._skipped["hidden"] += [] if entry.name.endswith(".partial") else [entry.name]
            elif os.path.isdir(entry):  # noqa: PTH112
                yield from self._files(Path(entry), (*above, real))
            else:
                yield Path(entry)

    def _record(self, file: Path, docid: str) -> dict[str, str]:
        name = Path(unpacked_name(file.name))
        suffix = name.suffix.lower()
        if suffix not in (*_PAGES, *_PLAIN):
            raise _Skipped("of other kinds")
        if _NO_ID.search(docid):
            raise _Skipped("with names that can't be ids")
        time = datetime.datetime.fromtimestamp(file.stat().st_mtime, datetime.UTC)
        # A pipe would never end. Without a suffix, a file may be anything.
        if not file.is_file() or (file.name == name.stem and not _starts_as_text(file)):
            raise _Skipped("of other kinds")
        text = self._text(file, docid, suffix)
        title, text = _PAGES[suffix](text) if suffix in _PAGES else ("", text)
        if not (title or text.strip()):
            raise _Skipped("without text")
        fields = {"id": docid, "path": docid, "title": title or name.stem, "text": text}
        return fields | {TIME_FIELD: time.isoformat(timespec="seconds")}

    def _text(self, file: Path, docid: str, suffix: str) -> str:
        """A folder's files come from many hands, so each has its own encoding."""
        with open_source(file) as source:
            head, content = source.peek_text(), source.peek(limits.MAX_FILE_BYTES + 1)
            if "\0" in head or source.binary_form:
                raise _Skipped("of other kinds")
            if len(content) > limits.MAX_FILE_BYTES:
                raise _Skipped(f"of over {limits.MAX_FILE_BYTES >> 20} MiB")
            with suppress(InputError):
                return source.text()
        if not suffix:
            raise _Skipped("of other kinds")
        for encoding in filter(None, [stated_charset(head), self._text_encoding]):
            # Browsers read Latin-1 as Windows-1252, and pages rely on that.
            with suppress(LookupError, ValueError):
                is_latin = encoding.lower() in ("iso-8859-1", "us-ascii")
                return content.decode("cp1252" if is_latin else encoding).replace("\r\n", "\n")
        self._guessed.append(docid)
        is_utf8 = len(re.findall(r"[^\0-\x7f\ufffd]", head)) > head.count("\ufffd")  # but damaged
        return content.decode("utf-8" if is_utf8 else "cp1252", "replace").replace("\r\n", "\n")

    def _note_unreadable(self, path: Path, error: Exception) -> None:
        self.unreadable.append(
            f"{path}: {error.strerror}" if isinstance(error, OSError) else str(error)
        )

    def _report(self) -> None:
        if reasons := [
            f"{len(ids):,} {why} ({_some(ids)})" for why, ids in self._skipped.items() if ids
        ]:
            warn(f"{self.name}: skipped files: {'; '.join(reasons)}")
        if self._guessed:
            warn(
                f"{self.name}: the encoding of {len(self._guessed):,} files that are not UTF-8 is "
                f"a guess ({_some(self._guessed)}); name it with --text-encoding"
            )
        if self.unreadable:
            warn(
                f"{self.name}: {len(self.unreadable):,} files or folders could not be read, and "
                f"are left out ({_some(self.unreadable)})"
            )


def _starts_as_text(file: Path) -> bool:
    with file.open("rb") as content:
        return b"\0" not in content.read(512)


def _some(names: list[str]) -> str:
    return ", ".join(map(printable, names[:_EXAMPLES])) + ", ..." * (len(names) > _EXAMPLES)
