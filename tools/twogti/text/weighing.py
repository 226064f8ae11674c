"""What the three ways to weigh a text share: a table, ONNX Runtime and torch."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

# Where a text is cut inside a word, that word's tokens may differ. BERT's words have up to 100.
_TOKENS_TO_SPARE = 128
_CHARACTERS_PER_TOKEN = 8  # a generous guess


class Reading(NamedTuple):
    """What a model sees of one text."""

    ids: list[int]  # none if the text is blank or foreign, so that it matches nothing
    is_cut: bool = False
    has_unknown: bool = False

    @property
    def is_foreign(self) -> bool:
        """The vocabulary can spell none of its words."""
        return self.has_unknown and not self.ids


@dataclass(frozen=True, kw_only=True)
class TextReader:
    cut: Callable[[str], list[int]]  # a whole text into tokens
    token: Callable[[int], str]
    size: int  # of the vocabulary
    unknown: int | None
    special: frozenset[int]
    prompt: str
    room: int | None  # for the prompt and the text
    length: int | None  # that, with tokens such as [CLS]
    keeps_end: bool
    frame: Sequence[list[int]] = ([], [])  # the tokens before, and after

    def read(self, text: str) -> Reading:
        ids, is_cut = self._fitting(self.prompt + text)
        own = self._fitting(text)[0] if self.prompt else ids
        has_unknown = self.unknown in own
        if not own or text.isspace() or (has_unknown and not any(map(self._is_word, own))):
            return Reading([], False, has_unknown)
        return Reading([*self.frame[0], *ids, *self.frame[1]], is_cut, has_unknown)

    def _fitting(self, text: str) -> tuple[list[int], bool]:
        """Only as much of a long text is tokenised as it takes to fill the room."""
        if self.room is None:
            return self.cut(text), False
        enough = self.room + _TOKENS_TO_SPARE
        characters = _CHARACTERS_PER_TOKEN * enough
        while True:
            ids = self.cut(text[-characters:] if self.keeps_end else text[:characters])
            if len(ids) >= enough or characters >= len(text):
                kept = ids[-self.room :] if self.keeps_end else ids[: self.room]
                return kept, len(ids) > self.room
            characters *= 4

    def _is_word(self, number: int) -> bool:
        return number != self.unknown and any(map(str.isalnum, self.token(number)))


class Weighed(NamedTuple):
    reading: Reading
    terms: list[int]
    weights: list[float]


class Weigher(Protocol):
    """One route of a model, loaded."""

    backend: str
    reader: TextReader
    terms_are_tokens: bool  # an autoencoder's are mere numbers

    def weigh(self, chunks: Iterable[list[str]]) -> Iterator[list[Weighed]]:
        """A list for each chunk of texts, in order. It may read some chunks ahead."""
