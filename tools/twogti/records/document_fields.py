"""Which fields of a record hold a document's id, its vector and its text."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from twogti import _core
from twogti.records.document_options import DocumentOptions
from twogti.records.fields import canonical, find_name

Content = Literal["vector", "text", "expansion"]

# The names that Anserini, BEIR, Seismic, MS MARCO and PyTerrier use. Of several in one record, the
# earliest here wins: a passage of MS MARCO v2 has both its own `pid` and its document's `docid`.
IDS = ("id", "_id", "pid", "docid", "doc_id", "docno")
VECTORS = ("vector", "toks")
BODIES = ("contents", "text", "content", "passage", "body", "segment", "abstract")
EXPANSIONS = ("predicted_queries", "queries", "expansion", "querygen")

# These are tried only where a file has none of those. They are spelled as `canonical` leaves them.
OTHER_IDS = ("corpusid", "documentid", "passageid", "chunkid")
OTHER_VECTORS = ("sparsevector", "sparsevalues", "sparseembedding", "sparse", "weights")
OTHER_TEXTS = ("headline", "pagecontent", "summary", "description", "document", "passagetext")

_DEEPEST_PATH = 8


@dataclass(frozen=True)
class FieldNames:
    """Each list has the names that are tried, in order."""

    id: list[str]
    vector: list[str] = field(default_factory=list)  # none if the record has `lists`
    text: list[list[str]] = field(default_factory=list)  # a list for each part of the text
    expansion: list[str] = field(default_factory=list)
    text_is_named: bool = False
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
    ids = _named_or_usual(options.id_field, paths, IDS, OTHER_IDS)
    if content == "vector":
        vectors = _named_or_usual(options.vector_field, paths, VECTORS, OTHER_VECTORS)
        if lists and ({*vectors} - {*lists}).isdisjoint(paths):
            return FieldNames(ids, lists=lists)
        return FieldNames(ids, vectors)
    if content == "text" and options.text_names:
        return FieldNames(ids, text=[[name] for name in options.text_names], text_is_named=True)
    parts = [_spellings(["title"], paths), _spellings(BODIES, paths)]
    if not any(name in paths for names in parts for name in names):
        parts += [[path] for path in paths if canonical(path) in OTHER_TEXTS]
    return FieldNames(ids, text=parts, expansion=[*EXPANSIONS] if content == "expansion" else [])


def paths_in(record: object, depth: int = 0) -> Iterator[str]:
    """The names of a record's fields, and with dots those of the fields inside them."""
    if isinstance(record, list) and record:
        record = record[0]
    if isinstance(record, Mapping) and depth < _DEEPEST_PATH:
        for name, value in record.items():
            yield str(name)
            if not isinstance(value, str | int | float):
                yield from (f"{name}.{path}" for path in paths_in(value, depth + 1))


def first_json_record(head: str) -> dict[str, Any]:
    """An empty one if it is faulty. The core's parser will then say how."""
    try:
        return dict(json.JSONDecoder().raw_decode(head, head.index("{"))[0])
    except (ValueError, RecursionError):
        return {}


def _spellings(names: Sequence[str], paths: Sequence[str]) -> list[str]:
    """The names, and then the file's other ways to write them, such as `Text` or `doc-id`."""
    found = (path for name in names for path in paths if canonical(path) == canonical(name))
    return list(dict.fromkeys([*names, *found]))


def _named_or_usual(
    named: str | None, paths: Sequence[str], usual: Sequence[str], others: Sequence[str]
) -> list[str]:
    """One option serves all sources of a build, so a source without that field keeps its own."""
    outer = [path for path in paths if "." not in path]
    names = _spellings(usual, outer)
    if {*names}.isdisjoint(outer) and (place := find_name(outer, others)) is not None:
        names.append(outer[place])
    return [named] if named and (named in paths or {*names}.isdisjoint(outer)) else names
