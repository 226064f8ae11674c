"""Which words of a hit's passage match the query, for those who show it."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache

from twogti.search.queries import Vector
from twogti.search.request import SearchRequest
from twogti.search.scoring import scores_by_term
from twogti.store.passages import Span

# Anything but spaces and punctuation, since \w lacks the marks that many scripts' words have.
_LETTERS = r"[^\s!-/:-@\[-`{-~\xa1-\xbf\u2010-\u206f\u3001-\u3003\u3008-\u3011\uff01-\uff0f]+"
_WORD = re.compile(_LETTERS)
_COMPOUND = re.compile(rf"{_LETTERS}(?:[.,:_'’]{_LETTERS})*")  # 3.14, don't, snake_case
_UNSPACED = re.compile("[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u9fff\uac00-\ud7af]")
_ENDING = re.compile(r"(?<=...)(s|(?<=e)d|ing)$")  # a model may score "tuned" as "tune"
_PIECE_SIGNS = "#▁Ġ"
_LEAST_SHARE = 0.05  # of the best term's score; below it are words such as "the"


def marks_in(
    request: SearchRequest, vector: Vector, passage_ids: list[str], texts: Sequence[str]
) -> Iterator[list[Span]]:
    """For each passage, where its text has the terms that made its score, in order."""
    vectorizer = request.searcher.vectorizer
    scores = scores_by_term(request, vector, passage_ids, request.settings.gamma)
    terms_of = cache(vectorizer.terms_of_word)
    for passage, text in zip(passage_ids, texts, strict=True):
        own = {term: by_passage.get(passage, 0) for term, by_passage in scores.items()}
        least = _LEAST_SHARE * max(own.values(), default=0)
        yield _joined(_matches(text, {term for term in own if own[term] > least}, terms_of))


def _matches(
    text: str, wanted: Collection[str], terms_of: Callable[[str], list[str]]
) -> Iterator[Span]:
    def share(word: str) -> float:
        """A model cuts a word into pieces, and "##s" alone should not mark every plural."""
        lengths = {term: len(term.lstrip(_PIECE_SIGNS)) for term in terms_of(word)}
        return sum(lengths[term] for term in lengths if term in wanted) / max(
            sum(lengths.values()), 1
        )

    for compound in _COMPOUND.finditer(text):
        if share(compound[0]) == 1:
            yield compound.span()
            continue
        for word in _WORD.finditer(text, *compound.span()):
            if _UNSPACED.search(word[0]):  # it may be a whole sentence
                for term in (t.lstrip(_PIECE_SIGNS) for t in terms_of(word[0]) if t in wanted):
                    pattern = re.compile(re.escape(term), re.IGNORECASE)
                    yield from (found.span() for found in pattern.finditer(text, *word.span()))
            elif share(word[0]) > 0.5 or _ENDING.sub("", word[0].lower()) in wanted:
                yield word.span()


def _joined(spans: Iterator[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        elif start < end:
            joined.append((start, end))
    return joined
