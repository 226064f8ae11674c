"""Whether queries given as strings are raw text or an encoder's tokens.

All of a batch is of one kind. docs/formats.md states the rule for users.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple
from unicodedata import normalize

from twogti.sources.queries_by_id import Tokens, repeats_in, words_of

_PIECE = re.compile(r"##.|[▁Ġ].")  # WordPiece's, SentencePiece's and byte-level BPE's
_MARK_OF_PROSE = re.compile(r"[A-Z]|\w[?!,.;]$")
_PLAIN_WORD = re.compile(r"[a-z0-9]+")
_MANY_REPEATS = 10
_FEW = 0.1  # of the queries


@dataclass(frozen=True)
class IndexTerms:
    """What an index can say about a string."""

    has_term: Callable[[str], bool]
    has_tokenizer: bool
    # Its terms are a learned model's whole words, and it cannot encode text, as with DeepImpact.
    takes_plain_words: bool


class Verdict(NamedTuple):
    are_tokens: bool
    doubt: str | None = None  # a warning


_TEXT = Verdict(are_tokens=False)


class _Looks(NamedTuple):
    repeated: bool = False
    encoded: bool = False
    prose: bool = False


def tokens_or_text(lines: Sequence[str | Tokens], index: IndexTerms) -> Verdict:
    lines = [line for line in lines if line]
    # Most text shows no sign of tokens, and is settled without a look at the index.
    if not index.takes_plain_words and not any(map(_may_be_encoded, lines)):
        return _TEXT
    looks = [_looks(line, index) for line in lines]
    total = len(looks)
    repeated, encoded, prose = (sum(look[at] for look in looks) for at in range(3))
    # One odd query must not decide for the others.
    is_common = 2 * repeated >= total or encoded == total or encoded >= max(2, _FEW * total)
    if is_common and encoded > prose:
        return Verdict(True, _doubt(prose, total, "raw text", "tokens"))
    if index.takes_plain_words:
        unfit = sum(isinstance(line, str) and _needs_analysis(line, index) for line in lines)
        if unfit <= _FEW * total:
            return Verdict(True, _doubt(prose, total, "raw text", "tokens"))
    is_clear = prose > encoded and not repeated
    return Verdict(False, None if is_clear else _doubt(encoded, total, "tokens", "text"))


def as_in_index(line: str | Tokens, has_term: Callable[[str], bool]) -> str | Tokens:
    """Copying can put no-break spaces between tokens, and compose or decompose their accents."""

    def terms_of(token: str) -> list[str]:
        if token.isascii() or has_term(token):
            return [token]
        spellings = ([normalize("NFC", word), normalize("NFD", word)] for word in token.split())
        return [next(filter(has_term, forms), forms[0]) for forms in spellings] or [token]

    if isinstance(line, str):
        return line if line.isascii() else " ".join(chain(*map(terms_of, words_of(line))))
    counts = Tokens()
    for token, count in line.items():
        for term in terms_of(token):
            counts[term] = counts.get(term, 0) + count
    return counts


def _may_be_encoded(line: str | Tokens) -> bool:
    return not isinstance(line, str) or bool(_PIECE.search(line) or repeats_in(words_of(line)))


def _looks(line: str | Tokens, index: IndexTerms) -> _Looks:
    if not isinstance(line, str):
        return _Looks(repeated=True, encoded=True)
    words = words_of(line)
    distinct, repeats = set(words), repeats_in(words)
    mostly_repeats = repeats > 1 and 2 * repeats >= len(words)  # but "bora bora" is text
    if mostly_repeats and (repeats >= _MANY_REPEATS or all(map(index.has_term, distinct))):
        return _Looks(repeated=True, encoded=True)
    has_piece = any(_PIECE.match(word) and index.has_term(word) for word in distinct)
    if has_piece and mostly_repeats:
        return _Looks(repeated=True, encoded=True)
    if any(_is_prose(word) and not index.has_term(word) for word in distinct):
        return _Looks(prose=True)
    return _Looks(encoded=has_piece)


def _is_prose(word: str) -> bool:
    """[SEP] and a cased model's pieces have capitals too."""
    return bool(_MARK_OF_PROSE.search(word)) and word[0] != "[" and not _PIECE.match(word)


def _needs_analysis(line: str, index: IndexTerms) -> bool:
    """Whether a word that the index lacks could become one of its terms."""
    return any(
        (index.has_tokenizer or not _PLAIN_WORD.fullmatch(word)) and not index.has_term(word)
        for word in words_of(line)
    )


def _doubt(count: int, total: int, look: str, reading: str) -> str | None:
    if not count:
        return None
    return (
        f"{count:,} of {total:,} queries look like {look}, but all are read as {reading}; "
        "to be sure, say --query-format text or --query-format tokens"
    )
