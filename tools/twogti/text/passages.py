"""Cutting a text into overlapping passages, at paragraphs and sentences where that can be done."""

import re

from twogti.text.analysis import Analyzer

DEFAULT_TOKENS = 256
FEWEST_TOKENS, MOST_TOKENS = 4, 1_000_000

_OVERLAP = 4  # a passage may start with up to a quarter of the one before
_WINDOW = 200  # characters for each token of a passage
_MOST_WORDS_KEPT, _LONGEST_WORD_KEPT = 200_000, 100
# The splitter cuts at the end of a line before it tries sentences, even where a line was wrapped.
_WRAPPED = re.compile(r"(?<=[\w,;)])\r?\n(?= {0,8}[^\W\d])")


class Cutter:
    """Each passage has at most `tokens` of the analyser's tokens."""

    def __init__(self, analyzer: Analyzer, tokens: int) -> None:
        from semantic_text_splitter import TextSplitter

        self.tokens = tokens = int(tokens)
        self._analyzer = analyzer
        self._word_sizes = _WordSizes(analyzer)
        self._splitter = TextSplitter.from_callback(self.count, tokens, tokens // _OVERLAP)

    def count(self, text: str) -> int:
        """The splitter asks about each word many times, so words are tokenised only once."""
        if self._analyzer.by_words:
            return sum(map(self._word_sizes.__getitem__, text.encode().split()))
        return len(self._analyzer.tokenize([text])[0])

    def spans(self, text: str) -> list[tuple[int, int]]:
        """Where each passage starts and ends. There is one even for a blank text."""
        if self._analyzer.by_words:  # for which a line's end and a space are the same
            text = _WRAPPED.sub(lambda end: " " * len(end[0]), text)
        # Where no sentence ends, the splitter reads all that is left of a text for each passage.
        # So it gets a window at a time. Its end may have shaped two passages, which are redone.
        spans: list[tuple[int, int]] = []
        start, size = 0, _WINDOW * self.tokens
        while True:
            chunks = self._splitter.chunk_indices(text[start : start + size])
            found = [(start + at, start + at + len(chunk)) for at, chunk in chunks]
            if start + size >= len(text):
                return spans + found or [(0, 0)]
            if len(found) < 3:
                size *= 2
            else:
                spans += found[:-2]
                start = found[-2][0]


class _WordSizes(dict[bytes, int]):
    """A stop word counts as one token too."""

    def __init__(self, analyzer: Analyzer) -> None:
        self._tokenize = analyzer.tokenize

    def __missing__(self, word: bytes) -> int:
        size = len(self._tokenize([word.decode()])[0]) or 1
        if len(self) >= _MOST_WORDS_KEPT:
            self.clear()
        if len(word) <= _LONGEST_WORD_KEPT:
            self[word] = size
        return size
