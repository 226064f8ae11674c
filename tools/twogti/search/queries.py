"""Turns what a user gives as queries into vectors for one index, and warns of poor ones."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from twogti.errors import check_name, warn, warnings_to
from twogti.files.source import StrPath
from twogti.locks import new_lock
from twogti.search.query_format import IndexTerms, as_in_index, tokens_or_text
from twogti.sources.queries_by_id import QueriesById, Tokens, words_of
from twogti.sources.query_objects import as_query, gather
from twogti.store.snapshot import Snapshot
from twogti.text.words import words

if TYPE_CHECKING:
    from twogti.text.encoder import Encoder

GivenEncoder: TypeAlias = "StrPath | Encoder"  # a model's name or folder, or one that is loaded
Vector: TypeAlias = dict[str, float]
# Text, a mapping of terms to weights, or another form that `records.vectors.as_vector` takes.
Query: TypeAlias = Mapping[Any, float] | str | Iterable[Any]
# A file, a mapping from ids, a list, a DataFrame, a matrix: see `sources.query_objects`.
Queries: TypeAlias = StrPath | Mapping[Any, Query] | Iterable[Any]
TextEncoder: TypeAlias = Callable[[list[str]], list[Vector]]
Advance: TypeAlias = Callable[[int, int], object]  # is told how many queries are done, of how many

QUERY_FORMATS = ("auto", "text", "tokens", "pisa")
_WORD = re.compile(r"\w+")
_TEXTS_AT_ONCE = 64  # between looks at progress and at the time limit
_COMMON_PIECES = ("##s", "▁the", "Ġthe")


class Vectorizer:
    """Tokenisers and encoders are loaded when the first text needs them."""

    def __init__(
        self, snapshot: Snapshot, encoder: GivenEncoder | None, earlier: Vectorizer | None = None
    ) -> None:
        """The models that an `earlier` one has loaded are kept, if the index still names them."""
        self._manifest = manifest = snapshot.manifest
        self._shards = snapshot.native
        self._segments = snapshot.segments
        self._given = (
            (os.fspath(encoder) or None) if isinstance(encoder, str | os.PathLike) else encoder
        )
        self._has_encoder = self._given is not None or bool(manifest.encoder)
        self.models: object = (
            self._given or (manifest.encoder, manifest.encoder_version),
            manifest.tokenizer,
            manifest.tokenizer_json,
        )
        self.loaded: dict[bool, tuple[TextEncoder, list[str]]] = {}  # each with its warnings
        if earlier is not None and earlier.models == self.models:
            self.loaded = earlier.loaded
        self._terms = {learned: self._index_terms(learned) for learned in (False, True)}
        self._lock = new_lock()

    def one(self, query: Query, *, learned: bool, query_format: str = "auto") -> Vector:
        check_name("query format", query_format, QUERY_FORMATS)
        return self._vectors({"": as_query(query)}, learned, query_format)[""]

    def many(
        self,
        queries: Queries,
        *,
        learned: bool,
        query_format: str = "auto",
        text_encoding: str | None = None,
        advance: Advance | None = None,
    ) -> QueriesById[Vector]:
        """`learned` says whether the search reads the learned side."""
        check_name("query format", query_format, QUERY_FORMATS)
        batch = gather(queries, text_encoding, is_pisa=query_format == "pisa")
        vectors = self._vectors(batch, learned, query_format, batch.is_pisa, advance)
        self._warn_of_unknown_terms(vectors)
        return batch.holding(vectors)

    def load(self, *, learned: bool) -> None:
        """Does all that a first text would wait for."""
        if self._encodes(learned and self._manifest.has_learned):
            self._load(encoder=True)(["warm up"])
        elif self._manifest.tokenizer:
            self._load(encoder=False)(["warm up"])

    def terms_of_word(self, word: str) -> list[str]:
        """The index's terms for a word of a text: by its tokeniser, or else by their spelling."""
        if not self._manifest.tokenizer:
            return [word.lower()]
        # Some tokenisers tell a word's start by the space before it.
        return list(self._load(encoder=False)([" " + word.encode(errors="replace").decode()])[0])

    def _encodes(self, learned: bool) -> bool:
        return self._has_encoder and (learned or not self._manifest.tokenizer)

    def _vectors(
        self,
        batch: Mapping[str, Vector | str],
        learned: bool,
        query_format: str,
        is_pisa: bool = False,
        advance: Advance | None = None,
    ) -> dict[str, Vector]:
        learned = learned and self._manifest.has_learned
        lines = {
            key: query for key, query in batch.items() if isinstance(query, (str, Tokens)) and query
        }
        vectors = {key: {} if isinstance(query, str) else query for key, query in batch.items()}
        if not lines:
            return vectors
        tokens = {key: as_in_index(line, self._shards.has_term) for key, line in lines.items()}
        if query_format in ("auto", "pisa"):
            if is_pisa and (by_number := self._by_term_numbers(lines)):
                if query_format == "auto":
                    warn(
                        "the queries are read as numbers of this index's "
                        f"{self._manifest.terms:,} terms, in byte order; if the numerals are the "
                        "terms themselves, say --query-format tokens"
                    )
                return vectors | by_number
            are_tokens, doubt = tokens_or_text(list(tokens.values()), self._terms[learned])
            if doubt:
                warn(doubt)
            query_format = "tokens" if are_tokens else "text"
        if query_format == "tokens":
            return vectors | {key: _counts_of(line) for key, line in tokens.items()}
        texts = list(map(_text_of, lines.values()))
        return vectors | dict(zip(lines, self._from_texts(texts, learned, advance), strict=True))

    def _index_terms(self, learned: bool) -> IndexTerms:
        has_term, has_tokenizer = self._shards.has_term, bool(self._manifest.tokenizer)
        reads_text = self._has_encoder or (has_tokenizer and not learned)
        takes_plain_words = not reads_text and not any(map(has_term, _COMMON_PIECES))
        return IndexTerms(has_term, has_tokenizer, takes_plain_words)

    def _by_term_numbers(self, lines: Mapping[str, str | Tokens]) -> dict[str, Vector] | None:
        counts = {key: _counts_of(line) for key, line in lines.items()}
        given = {word for line in counts.values() for word in line}
        if not all(w.isascii() and w.isdigit() for w in given) or not self._are_term_numbers(given):
            return None
        term = self._segments[0].native.term
        return {key: {term(int(n)): w for n, w in line.items()} for key, line in counts.items()}

    def _are_term_numbers(self, numerals: set[str]) -> bool:
        """PISA's tools take a term by its place in the lexicon, which is in byte order too."""
        if len(self._segments) != 1 or all(map(self._shards.has_term, numerals)):
            return False
        count = self._segments[0].native.terms
        return all(len(n) <= len(str(count)) and int(n) < count for n in numerals)

    def _from_texts(self, texts: list[str], learned: bool, advance: Advance | None) -> list[Vector]:
        tokenizer = self._manifest.tokenizer
        if self._encodes(learned):
            encode, vectors = self._load(encoder=True), []
            for start in range(0, len(texts), _TEXTS_AT_ONCE):
                vectors += encode(texts[start : start + _TEXTS_AT_ONCE])
                if advance is not None:
                    advance(len(vectors), len(texts))
            return vectors
        if learned or not tokenizer:
            how = "tokens, unweighted" if tokenizer else "lower-case words"
            warn(
                f"this index has no {'encoder' if learned else 'tokeniser'}, so the raw text of "
                f"{len(texts):,} {'query' if len(texts) == 1 else 'queries'} is searched as {how}. "
                f"For better results, {_remedy(learned)}"
            )
        if tokenizer:
            return self._load(encoder=False)(texts)
        return [dict(Counter(self._plain_words(text))) for text in texts]

    def _plain_words(self, text: str) -> Iterator[str]:
        for word in words(text, query=True):
            # Most models cut at the marks inside "paula's" and "u.s".
            stays = not word.isascii() or self._shards.has_term(word)
            yield from [word] if stays else _WORD.findall(word)

    def _load(self, *, encoder: bool) -> TextEncoder:
        """What loading warned of, such as a changed model, holds for every use."""
        with self._lock:
            if encoder not in self.loaded:
                doubts: list[str] = []
                with warnings_to(doubts.append):
                    model = self._load_encoder() if encoder else self._load_tokenizer()
                self.loaded[encoder] = model, doubts
            model, doubts = self.loaded[encoder]
        for doubt in doubts:
            warn(doubt)
        return model

    def _load_encoder(self) -> TextEncoder:
        from twogti.text.encoder import Encoder, index_query_encoder, search_vectors

        model, manifest = self._given, self._manifest
        if model is None:
            assert manifest.encoder
            model = index_query_encoder(manifest.encoder, manifest.encoder_version)
        return partial(search_vectors, model if isinstance(model, Encoder) else Encoder(model))

    def _load_tokenizer(self) -> TextEncoder:
        from twogti.text.analysis import query_analyzer

        assert self._manifest.tokenizer
        analyze = query_analyzer(self._manifest.tokenizer, self._manifest.stored_tokenizer())
        return lambda texts: [analyze(text) for text in texts]

    def _warn_of_unknown_terms(self, vectors: Mapping[str, Vector]) -> None:
        counts = Counter(term for vector in vectors.values() for term in vector)
        try:
            unknown = [term for term in counts if not self._shards.has_term(term)]
        except TypeError:
            return  # not a string: the search itself names the term
        missed = sum(counts[term] for term in unknown)
        if missed * 2 > counts.total():
            warn(
                f"{missed:,} of {counts.total():,} query terms are not in the index, such as "
                f"{', '.join(repr(term[:40]) for term in unknown[:3])}. Were the queries encoded "
                "with the index's model and tokeniser?"
            )


def _counts_of(line: str | Tokens) -> Vector:
    return dict(Counter(words_of(line)) if isinstance(line, str) else line)


def _text_of(line: str | Tokens) -> str:
    if isinstance(line, str):
        return line
    return " ".join(term for term, count in line.items() for _ in range(int(count)))


def _remedy(learned: bool) -> str:
    if learned:
        return "encode queries with `twogti encode --queries`, or name the model with --encoder"
    return "give queries in the index's own terms"
