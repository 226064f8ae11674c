"""Which fields of a record hold a document's id, its vector and its text."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from twogti import _core
from twogti.records.document_options import DocumentOptions
from twogti.records.fields import (
    BODIES,
    EXPANSIONS,
    IDS,
    OTHER_IDS,
    OTHER_TEXTS,
    OTHER_VECTORS,
    VECTORS,
    canonical,
    spelling_in,
)

Content = Literal["vector", "text", "expansion"]

DEFAULT_TEXT = "default_text()"  # the field in which a record of ir_datasets gets its own choice

_DEEPEST_PATH = 8


@dataclass(frozen=True)
class FieldNames:
    """Each list has the names that are tried, in order, and in the source's own spelling."""

    id: list[str]
    vector: list[str] = field(default_factory=list)  # none if the record has `lists`
    text: list[list[str]] = field(default_factory=list)  # a list for each part of the text
    expansion: list[str] = field(default_factory=list)
    text_is_named: bool = False  # then a record may lack all of it
    lists: tuple[str, str] | None = None  # of terms and of weights, beside the id

    def native(self) -> _core.Fields:
        parts = enumerate(self.text)
        text = [_core.TextField(name, part) for part, names in parts for name in names]
        lists = list(self.lists or ())
        return _core.Fields(self.id, self.vector, text, self.expansion, self.text_is_named, lists)


def choose_fields(
    paths: Sequence[str], content: Content, options: DocumentOptions, lists: tuple[str, str] | None
) -> FieldNames:
    """The fields to read in a file whose first record, or whose schema, has these `paths`.

    `lists` are the two of them that look like terms and their weights, if any do.
    """
    known = options.known
    ids = _named_or_usual(options.id_field, paths, (*known.id, *IDS), OTHER_IDS)
    if content == "vector":
        usual = [name for name in known.vector if name not in (lists or ())] + [*VECTORS]
        vectors = _named_or_usual(options.vector_field, paths, usual, OTHER_VECTORS)
        had_lists = lists and known.vector == [*lists] and not options.vector_field
        if lists and (had_lists or ({*vectors} - {*lists}).isdisjoint(paths)):
            return FieldNames(ids, lists=lists)
        return FieldNames(ids, vectors)
    is_named = content == "text" and bool(options.text_names)
    parts = [[name] for name in options.text_names] if is_named else text_parts(paths, options)
    if not is_named and not any(spelling_in(paths, part) for part in parts):
        parts += [[path] for path in paths if canonical(path) in OTHER_TEXTS]
    return FieldNames(
        ids,
        text=[_as_spelled(part, paths) for part in parts],
        expansion=_as_spelled(EXPANSIONS, paths) if content == "expansion" else [],
        text_is_named=is_named or (options.known_text_is_named and parts == known.text),
    )


def text_parts(paths: Sequence[str], options: DocumentOptions) -> list[list[str]]:
    """Those that the index has, where the usual names may stand in for its body."""
    known = options.known.text
    if options.known_text_is_named and any(spelling_in(paths, part) for part in known):
        return known
    if DEFAULT_TEXT in paths:
        return [[DEFAULT_TEXT]]
    bodies = [part for part in known if canonical(part[0]) != "title"]
    first, *rest = [[]] if options.known_text_is_named or not bodies else bodies
    taken = [name for part in (first, *rest) for name in part]
    return [
        ["title"],
        [*first, *(name for name in BODIES if not spelling_in(taken, [name]))],
        *rest,
    ]


def paths_in(record: object, depth: int = 0) -> Iterator[str]:
    """The names of a record's fields, and with dots those of the fields inside them."""
    if isinstance(record, list) and record:
        record = record[0]
    if isinstance(record, Mapping) and depth < _DEEPEST_PATH:
        for name, value in record.items():
            yield str(name)
            if not isinstance(value, str | int | float):
                yield from (f"{name}.{path}" for path in paths_in(value, depth + 1))


def _as_spelled(names: Sequence[str], paths: Sequence[str]) -> list[str]:
    return [spelling_in(paths, [name]) or name for name in names]


def _named_or_usual(
    named: str | None, paths: Sequence[str], usual: Sequence[str], others: Sequence[str]
) -> list[str]:
    """One option serves all sources of a build, so a source without that field keeps its own."""
    own = spelling_in(paths, [*usual, *others])
    if named and (spelling_in(paths, [named]) or not own):
        return _as_spelled([named], paths)
    return list(dict.fromkeys([own or usual[0], *usual]))
