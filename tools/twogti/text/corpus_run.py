"""Encodes many texts in order, and goes on where an interrupted try stopped."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain, islice

from twogti.errors import warn
from twogti.files.progress import Progress
from twogti.text.encoder import Encoder, Encoding, model_fingerprint
from twogti.text.journal import Journal
from twogti.text.vectors import Vectors

Text = tuple[str, str]  # with its id first


class CorpusRun:
    """Making one loads the model.

    Attributes:
        done: how many texts have their vectors so far.
        resumed: how many of those the journal had.
    """

    def __init__(self, encoder: Encoder, journal: Journal | None, *, queries: bool = False) -> None:
        self.encoding = Encoding(encoder, queries=queries)
        self.done = self.resumed = 0
        self._journal, self._unit = journal, "queries" if queries else "texts"
        self._settings = model_fingerprint(encoder), queries, self.encoding.backend

    def chunks(
        self, texts: Iterable[Text], total: int | None, *, progress: bool, remedy: str = ""
    ) -> Iterator[tuple[list[str], Vectors]]:
        """Ids with their vectors. At the end, it warns of texts that were not read whole."""
        cut = foreign = 0
        with closing(Progress("Encoding", self._unit)) as advance:
            for chunk, vectors in self._encode(iter(texts)):
                yield [key for key, _ in chunk], vectors
                self.done += len(chunk)
                cut, foreign = cut + vectors.cut, foreign + vectors.foreign
                if progress:
                    advance(self.done, total)
        among = f"of the {self.done:,} {self._unit}"
        if cut:
            warn(
                f"{cut:,} {among} were cut short: the model reads only {self.encoding.length:,} "
                f"tokens of each{remedy}"
            )
        if foreign:
            warn(
                f"{foreign:,} {among} have no word that the model knows, only unknown tokens, so "
                "they match nothing. Is the model for their language?"
            )

    def _encode(self, texts: Iterator[Text]) -> Iterator[tuple[list[Text], Vectors]]:
        chunks = iter(lambda: list(islice(texts, self.encoding.chunk_size)), [])
        for chunk in chunks:
            if not (kept := self._journal and self._journal.read(self._key(chunk))):
                yield from self._encode_anew(chain([chunk], chunks))
                return
            self.resumed += len(chunk)
            yield chunk, Vectors.from_bytes(kept)

    def _encode_anew(self, chunks: Iterator[list[Text]]) -> Iterator[tuple[list[Text], Vectors]]:
        waiting: deque[list[Text]] = deque()  # the model reads ahead

        def texts_of(chunk: list[Text]) -> list[str]:
            waiting.append(chunk)
            return [text for _, text in chunk]

        for vectors in self.encoding.vectors(map(texts_of, chunks)):
            chunk = waiting.popleft()
            if self._journal:
                self._journal.write(self._key(chunk), vectors.to_bytes())
            yield chunk, vectors

    def _key(self, chunk: list[Text]) -> bytes:
        return ascii((self._settings, chunk)).encode()
