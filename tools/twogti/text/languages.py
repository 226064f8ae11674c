"""The analysers that have names: what each does to the words of a text.

An index records its analyser's name and must be searched by it for good. So what a recorded name
does never changes: a better analyser gets a new version, as "english-2" followed "english".
"""

import re
import unicodedata
from collections.abc import Callable
from functools import partial

from twogti.errors import IncompatibleIndexError, TwogtiError
from twogti.text import porter
from twogti.text.words import each_split, english_words, lucene_words, words

Tokenize = Callable[[list[str]], list[list[str]]]

# Snowball's, less English, for which Lucene's stems are the standard of retrieval research.
LANGUAGES = tuple(
    re.findall(
        r"\w+",
        "arabic armenian basque catalan czech danish dutch esperanto estonian finnish french "
        "german greek hindi hungarian indonesian irish italian lithuanian nepali norwegian "
        "persian polish portuguese romanian russian serbian sesotho spanish swedish tamil "
        "turkish yiddish",
    )
)
LUCENE, LUCENE_WITH_STOP_WORDS = "lucene", "lucene-keep-stop-words"
ANALYZERS = ("english", "words", "whitespace", LUCENE, LUCENE_WITH_STOP_WORDS, *LANGUAGES)

# Lucene's English stop set, so that scores compare with Anserini's.
STOP_WORDS = frozenset(
    re.findall(
        r"\w+",
        "a an and are as at be but by for if in into is it no not of on or such that the their "
        "then there these they this to was will with",
    )
)

_MOST_REMEMBERED = 50_000
_POSSESSIVES = frozenset(["'s", "’s", "＇s"])
_OTHER_APOSTROPHE = str.maketrans("'’", "’'")
_ELISIONS = {
    "catalan": "d|l|m|n|s|t",
    "french": "c|d|j|l|m|n|s|t|qu|jusqu|lorsqu|puisqu|quoiqu",
    "irish": "b|d|m",
    "italian": "c|d|l|m|s|t|v|un|gl|all|dall|dell|nell|sull|coll|quell|quest|agl|dagl|degl|negl",
}
_FIRST_WORD = re.compile(r"\w+(?:(?:(?<=[^\W\d])[.'](?=[^\W\d])|(?<=\d)[.,](?=\d))\w+)*")


def newest_name(choice: str) -> str:
    """The name that a build records for one of `ANALYZERS`."""
    return f"{choice}-2" if choice in ("english", "words") else choice


def tokenize_by(name: str, *, query: bool) -> Tokenize:
    """The analyser that an index records as `name`, for its documents or its queries."""
    split = partial(words, query=True) if query else words
    english = partial(english_words, query=True) if query else english_words
    if name in LANGUAGES:
        _snowball(name)  # fails now, and not in the middle of a build
        return partial(_stemmed, name, split)
    stems = _english(english, STOP_WORDS)
    known: dict[str, Tokenize] = {
        "english-2": partial(_with_either_apostrophe, stems) if query else stems,
        "words-2": lambda texts: list(each_split(split, texts)),
        "whitespace": lambda texts: [text.split() for text in texts],
        LUCENE: _english(lucene_words, STOP_WORDS),
        LUCENE_WITH_STOP_WORDS: _english(lucene_words, frozenset()),
        "english": _first_english,
        "words": lambda texts: [_first_words(text) for text in texts],
    }
    if name not in known:
        raise IncompatibleIndexError(
            f"the index's analyser, {name!r}, is of a later twogti; upgrade twogti"
        )
    return known[name]


def _english(split: Callable[[str], list[str]], stop_words: frozenset[str]) -> Tokenize:
    # "Cells", "cells," and "(cells" are one word, which need be stemmed only once.
    remembered: dict[str, str] = {}

    def tokenize(texts: list[str]) -> list[list[str]]:
        if len(remembered) > _MOST_REMEMBERED:
            remembered.clear()
        stem = None  # most of a query's words are remembered, and making one takes longer
        analysed = []
        for found in each_split(split, texts):
            terms = []
            for word in found:
                if (term := remembered.get(word)) is None:
                    stem = stem or porter.new_stemmer()
                    bare = word[:-2] if word[-2:] in _POSSESSIVES else word
                    term = remembered[word] = "" if bare in stop_words else stem(bare)
                if term:
                    terms.append(term)
            analysed.append(terms)
        return analysed

    return tokenize


def _with_either_apostrophe(tokenize: Tokenize, texts: list[str]) -> list[list[str]]:
    """Lucene takes O'Brien and O’Brien for two terms. So a query asks for both."""
    return [
        terms + [term.translate(_OTHER_APOSTROPHE) for term in terms if "'" in term or "’" in term]
        for terms in tokenize(texts)
    ]


def _stemmed(language: str, split: Callable[[str], list[str]], texts: list[str]) -> list[list[str]]:
    stem = _snowball(language)
    if language == "turkish":  # its capital I has no dot in lower case
        texts = [unicodedata.normalize("NFC", text).replace("I", "ı") for text in texts]
    found = list(each_split(split, texts))
    if language in _ELISIONS:  # as in l'avion
        elided = re.compile(f"^(?:{_ELISIONS[language]})'")
        found = [[elided.sub("", word) for word in text] for text in found]
    return [[stem(word) or word for word in text] for text in found]


def _snowball(algorithm: str) -> Callable[[str], str]:
    """A new stemmer for each call, as one is not safe to share between threads."""
    import Stemmer

    try:
        stem: Callable[[str], str] = Stemmer.Stemmer(algorithm, 0).stemWord
    except KeyError:
        raise TwogtiError(
            f"the installed PyStemmer has no stemmer for {algorithm}; "
            "run pip install --upgrade PyStemmer"
        ) from None
    return stem


def _first_words(text: str) -> list[str]:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("’", "'")
    return _FIRST_WORD.findall(text.lower())


def _first_english(texts: list[str]) -> list[list[str]]:
    stem = _snowball("porter")
    bare = ([word.removesuffix("'s") for word in _first_words(text)] for text in texts)
    return [[stem(w) if len(w) > 2 else w for w in text if w not in STOP_WORDS] for text in bare]
