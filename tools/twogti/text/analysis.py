"""Text into terms, the same way for documents and for queries."""

import json
import os
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from twogti.errors import TwogtiError
from twogti.files.source import StrPath, open_source
from twogti.text.languages import Tokenize, newest_name, tokenize_by
from twogti.text.model_files import find_file
from twogti.text.routes import find_routes
from twogti.text.tokenizer import TOKENIZER_FILE, Tokenizer, word_piece_definition

# What a manifest calls the tokeniser that is stored beside it. Only a Unigram model needs the
# second version, which gives <unk> for an unknown piece.
_STORED, _STORED_UNIGRAM = "stored", "stored-2"

_SPECIAL = re.compile(r"\[\w+\]|<\S+>")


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
    return _stored_analyzer(stored.decode(), TOKENIZER_FILE, name)


def describe_analyzer(recorded: str | None) -> dict[str, str | int | None]:
    """A manifest's name, as the choice that the user made and its version."""
    if recorded is None:
        return {"tokenizer": None, "tokenizer_version": None}
    choice, _, version = recorded.rpartition("-")
    if not version.isdigit():
        choice, version = recorded, "1"
    return {"tokenizer": choice, "tokenizer_version": int(version)}


def load_vocab(vocab: StrPath, text_encoding: str | None = None) -> Analyzer:
    """The tokeniser of a vocab.txt, a tokenizer.json, a model's folder or a Hugging Face name."""
    path = Path(vocab)
    if path.is_dir() or (not path.exists() and _is_model_name(os.fspath(vocab))):
        path = _vocabulary_of(os.fspath(vocab))
        if path.name == TOKENIZER_FILE:  # the model's settings may change it
            return _stored_analyzer(_as_the_model_uses_it(os.fspath(vocab), path), str(path))
    with open_source(path, text_encoding=text_encoding) as source:
        text = b"".join(source.utf8_chunks()).decode()
    definition = text if re.match(r'\s*\{\s*"', text) else _word_piece(text, source.name)
    return _stored_analyzer(definition, source.name)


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


def _stored_analyzer(definition: str, file: str, name: str | None = None) -> Analyzer:
    tokenizer = Tokenizer(definition, file)
    parts = json.loads(definition)
    by_words = (parts.get("pre_tokenizer") or {}).get("type") == "BertPreTokenizer"
    is_unigram = isinstance(parts["model"].get("vocab"), list)  # old files do not state the type
    name = name or (_STORED_UNIGRAM if is_unigram else _STORED)
    # The file is stored as it came: the library would rewrite it in its own version's format.
    return Analyzer(name, _stored_tokenize(name, tokenizer), by_words, definition.encode())


def _stored_tokenize(name: str, tokenizer: Tokenizer) -> Tokenize:
    return tokenizer.vocabulary_tokens if name == _STORED_UNIGRAM else tokenizer.tokens


def _word_piece(text: str, name: str) -> str:
    tokens = list(dict.fromkeys(filter(None, (line.strip(" \t") for line in text.split("\n")))))
    if not tokens or sum(" " in token or "\t" in token for token in tokens) > len(tokens) / 2:
        raise TwogtiError(f"{name}: not a WordPiece vocabulary, which has one token on each line")
    if "[UNK]" not in tokens:
        tokens.append("[UNK]")
    uncased = not any(re.search("[A-Z]", t) and not _SPECIAL.fullmatch(t) for t in tokens)
    return word_piece_definition(tokens, lowercase=uncased)


def _is_model_name(name: str) -> bool:
    looks_like_file = re.search(r"\.(txt|json|gz|bz2|xz|zst|vocab)$", name)
    return bool(re.fullmatch(r"\w[\w.-]*(/\w[\w.-]*)?(@\S+)?", name)) and not looks_like_file


def _as_the_model_uses_it(model: str, path: Path) -> str:
    from twogti.text.model_tokenizer import ModelTokenizer

    try:
        return ModelTokenizer(find_routes(model)[0]).definition
    except TwogtiError:  # only the tokeniser is wanted, so the rest may be missing
        with open_source(path) as source:
            return b"".join(source.utf8_chunks()).decode()


def _vocabulary_of(model: str) -> Path:
    def find(folder: str) -> Path | None:
        return find_file(model, folder, TOKENIZER_FILE) or find_file(model, folder, "vocab.txt")

    try:
        # A model with a router keeps a tokeniser in the folder of each route.
        path = find("") or find(find_routes(model)[0].parts[0].folder)
    except TwogtiError as error:
        if Path(model).is_dir():
            raise
        raise TwogtiError(
            f"{error}. For its tokeniser alone, pass --vocab with its vocab.txt or {TOKENIZER_FILE}"
        ) from None
    if path is None:
        lacking = "the folder has no" if Path(model).is_dir() else "no such file, or model with a"
        raise TwogtiError(f"{model}: {lacking} {TOKENIZER_FILE} or vocab.txt")
    return path
