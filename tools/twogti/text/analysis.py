"""Text into terms, the same way for documents and for queries."""

import json
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from twogti.text.languages import Tokenize, newest_name, tokenize_by
from twogti.text.tokenizer import TOKENIZER_FILE, Tokenizer

# What a manifest calls the tokeniser that is stored beside it. Only a Unigram model needs the
# second version, which gives <unk> for an unknown piece.
_STORED, _STORED_UNIGRAM = "stored", "stored-2"


@dataclass(frozen=True)
class Analyzer:
    name: str  # as the manifest records it
    tokenize: Tokenize
    by_words: bool = True  # a text's tokens are those of its whitespace-separated words
    stored: bytes | None = None


def named_analyzer(choice: str) -> Analyzer:
    """For a new index: the newest version of one of `languages.ANALYZERS`."""
    return recorded_analyzer(newest_name(choice), None)


def recorded_analyzer(name: str, stored: bytes | None) -> Analyzer:
    """For more documents of an index, from its manifest's name and its stored tokeniser."""
    if stored is None:
        return Analyzer(name, tokenize_by(name, query=False))
    return stored_analyzer(stored.decode(), TOKENIZER_FILE, name)


def describe_analyzer(recorded: str | None) -> dict[str, str | int | None]:
    """A manifest's name, as the choice that the user made and its version."""
    if recorded is None:
        return {"tokenizer": None, "tokenizer_version": None}
    choice, _, version = recorded.rpartition("-")
    if not version.isdigit():
        choice, version = recorded, "1"
    return {"tokenizer": choice, "tokenizer_version": int(version)}


def query_analyzer(name: str, stored: bytes | None) -> Callable[[str], dict[str, float]]:
    """Turns a query's text into an index's terms, each weighted by how often it occurs.

    `name` and `stored` are those of the `Analyzer` that the index was built with.
    """
    if stored is None:
        tokenize, unknown = tokenize_by(name, query=True), None
    else:
        tokenizer = Tokenizer(stored.decode(), TOKENIZER_FILE)
        tokenize, unknown = _stored_tokenize(name, tokenizer), tokenizer.unknown

    def analyze(text: str) -> dict[str, float]:
        [tokens] = tokenize([text.encode(errors="replace").decode()])
        # Through the unknown token, all words that the vocabulary lacks would match each other.
        return {term: float(count) for term, count in Counter(tokens).items() if term != unknown}

    return analyze


def stored_analyzer(definition: str, file: str, name: str | None = None) -> Analyzer:
    tokenizer = Tokenizer(definition, file)
    parts = json.loads(definition)
    by_words = (parts.get("pre_tokenizer") or {}).get("type") == "BertPreTokenizer"
    is_unigram = isinstance(parts["model"].get("vocab"), list)  # old files do not state the type
    name = name or (_STORED_UNIGRAM if is_unigram else _STORED)
    # The file is stored as it came: the library would rewrite it in its own version's format.
    return Analyzer(name, _stored_tokenize(name, tokenizer), by_words, definition.encode())


def _stored_tokenize(name: str, tokenizer: Tokenizer) -> Tokenize:
    return tokenizer.vocabulary_tokens if name == _STORED_UNIGRAM else tokenizer.tokens
