"""A set of queries, as every reader of queries hands it on."""

import operator
from collections import Counter
from collections.abc import Mapping
from typing import Any, TypeVar

from twogti.files import limits
from twogti.records.fields import BadField, checked_text

_Query = TypeVar("_Query")
_Other = TypeVar("_Other")
_LONG_LINE_WORDS = 200


class QueriesById(dict[str, _Query]):
    """Queries by id, in the order given, with what else their source says.

    Attributes:
        excluded: for a query's id, the documents that it must not find.
        others: for the id of a text query, the rest of its record.
        has_ids: False if the queries are numbered by their place.
        is_pisa: they are lines of a PISA file, whose numerals may be term numbers.
    """

    def __init__(self) -> None:
        super().__init__()
        self.excluded: dict[str, list[str]] = {}
        self.others: dict[str, Mapping[str, Any]] = {}
        self.has_ids = True
        self.is_pisa = False

    def holding(self, queries: "dict[str, _Other]") -> "QueriesById[_Other]":
        """A set from the same source: some of these queries, or their vectors."""
        batch: QueriesById[_Other] = QueriesById()
        batch.update(queries)
        batch.excluded = {key: ids for key, ids in self.excluded.items() if key in queries}
        batch.others, batch.has_ids, batch.is_pisa = self.others, self.has_ids, self.is_pisa
        return batch


class Tokens(dict[str, float]):
    """The counts of a long line of repeated tokens, which as a string may take a megabyte."""


def compacted(text: str) -> str | Tokens:
    if len(text) < 2 * _LONG_LINE_WORDS:
        return text
    sample = words_of(text[: 50 * _LONG_LINE_WORDS])[:_LONG_LINE_WORDS]
    if len(sample) < _LONG_LINE_WORDS or 2 * repeats_in(sample) <= len(sample):
        return text
    return Tokens(Counter(words_of(text)))


def words_of(text: str) -> list[str]:
    """Only ASCII's white space parts tokens: a vocabulary may hold the other kinds."""
    if text.isascii():
        return text.split()
    return list(filter(None, text.replace("\t", " ").replace("\n", " ").split(" ")))


def repeats_in(words: list[str]) -> int:
    """How many words repeat the one before."""
    return sum(map(operator.eq, words, words[1:]))


def check_term_count(count: int) -> None:
    if count > limits.MAX_QUERY_TERMS:
        raise BadField(
            f"the query has {count:,} terms, over the limit of {limits.MAX_QUERY_TERMS:,}"
        )


def check_text_size(text: str) -> None:
    if len(text) > 2 * limits.MAX_QUERY_TERMS:
        check_term_count(len(set(words_of(text))))


def check_size(query: dict[str, float] | str) -> None:
    """Refuses a query that is past a limit, before any time is spent on it."""
    if isinstance(query, str):
        checked_text(query, "text", limits.MAX_LINE_BYTES)
        check_text_size(query)
        return
    check_term_count(len(query))
    for term in query:
        checked_text(term, "term", limits.MAX_TERM_BYTES)
