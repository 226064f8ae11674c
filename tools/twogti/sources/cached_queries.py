"""Pyserini's files of cached queries: JSON lines, each with a query's text and its vector."""

import unicodedata

from twogti.errors import InputError
from twogti.files.source import StrPath, open_source
from twogti.records.fields import BadField, shown
from twogti.records.json_records import json_records
from twogti.sources.query_records import vector_of


class CachedQueries:
    """Stands in for a model. Of two records with one text the later counts, as in Pyserini."""

    def __init__(self, path: StrPath) -> None:
        self._vectors: dict[str, dict[str, float]] = {}
        with open_source(path) as source:
            self._name = source.name
            for line, record in json_records(source, source.lines()):
                text, vector = record.get("contents"), record.get("vector")
                if not isinstance(text, str) or not isinstance(vector, dict):
                    raise source.error(
                        'a cached query needs its text in "contents", and its terms and weights '
                        'in "vector"',
                        line,
                    )
                try:
                    self._vectors[_key(text)] = vector_of(vector)
                except BadField as error:
                    raise source.error(str(error), line) from None

    def encode(self, text: str) -> dict[str, float]:
        if _key(text) not in self._vectors:
            raise InputError(
                f"{self._name}: these cached queries have no query {shown(text.strip())}; "
                "the text must match to the letter"
            )
        return self._vectors[_key(text)]


def _key(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip())
