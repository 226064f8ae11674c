"""The tokeniser that a user names for a build: a vocabulary's file, or a model."""

import os
import re
from pathlib import Path

from twogti.errors import TwogtiError
from twogti.files.source import StrPath, open_source
from twogti.text.analysis import Analyzer, stored_analyzer
from twogti.text.model_files import find_file
from twogti.text.routes import find_routes
from twogti.text.tokenizer import TOKENIZER_FILE, word_piece_definition

_SPECIAL = re.compile(r"\[\w+\]|<\S+>")


def load_vocab(vocab: StrPath, text_encoding: str | None = None) -> Analyzer:
    """The tokeniser of a vocab.txt, a tokenizer.json, a model's folder or a Hugging Face name."""
    path = Path(vocab)
    if path.is_dir() or (not path.exists() and _is_model_name(os.fspath(vocab))):
        path = _vocabulary_of(os.fspath(vocab))
        if path.name == TOKENIZER_FILE:  # the model's settings may change it
            return stored_analyzer(_as_the_model_uses_it(os.fspath(vocab), path), str(path))
    with open_source(path, text_encoding=text_encoding) as source:
        text = source.text()
    definition = text if re.match(r'\s*\{\s*"', text) else _word_piece(text, source.name)
    return stored_analyzer(definition, source.name)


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
            return source.text()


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
