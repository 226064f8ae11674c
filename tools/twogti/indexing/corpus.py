"""The way of a corpus's text: to the BM25 side, into passages, and to the model."""

import hashlib
from array import array
from pathlib import Path

from twogti.errors import UsageError
from twogti.indexing.model_run import ModelRun
from twogti.indexing.passages import PassageRecords, title_length, within_body
from twogti.indexing.sides import Documents, Input, SideReader
from twogti.indexing.sync import Comparison
from twogti.indexing.text_copy import TextCopy
from twogti.store.passages import passage_id
from twogti.text.analysis import Analyzer, recorded_analyzer
from twogti.text.encoder import Encoder, document_tokenizer
from twogti.text.passages import DEFAULT_TOKENS, Cutter


class Corpus:
    """Text that is only counted goes straight to the core. Any other is copied to the disk first.

    With a `comparison`, only new and changed documents are cut and encoded.
    """

    def __init__(
        self,
        scratch: Path,
        reader: SideReader,
        model: ModelRun | None,
        passages: PassageRecords | None,
        comparison: Comparison | None = None,
    ) -> None:
        self.documents = 0  # of those that were copied
        self._scratch = scratch
        self._reader = reader
        self._model = model
        self._passages = passages
        self._comparison = comparison
        self._hashes = array("Q")  # for each text of the copy, its document's

    def read(
        self,
        source: Documents,
        expansions: Documents | None,
        analyzer: Analyzer | None,
        cutter: Cutter | None,
    ) -> Input:
        """The BM25 side, which is empty without an `analyzer`."""
        reader, model = self._reader, self._model
        if not (model or cutter):
            assert analyzer is not None
            return reader.text(source, expansions, analyzer)
        copy = model.corpus if model else TextCopy(self._scratch / "passages")
        if model and analyzer and expansions is not None:
            reader.copy_text(source, lambda texts, _: copy.extend(texts))
            return self._of_expanded(reader.text(source, expansions, analyzer, copy), model)
        reader.copy_text(source, lambda texts, records: self._take(texts, records, cutter, copy))
        if not (analyzer and copy.documents):
            return reader.nothing()
        bm25 = reader.text(source, None, analyzer, copy)
        bm25.side.set_hashes(self._hashes.tobytes())
        return bm25

    def hashed(self, learned: Input, bm25: Input) -> tuple[Input, Input]:
        """The sides as they are to be joined, with a hash of all that each document came from."""
        if self._model or self._passages:
            if learned.side.documents:
                learned.side.set_hashes(self._hashes.tobytes())
            return learned, bm25
        if learned.side.documents and bm25.side.documents:
            learned.side.add_hashes(bm25.side)
        return self._comparison.select(learned, bm25) if self._comparison else (learned, bm25)

    def _take(
        self,
        texts: list[tuple[str, str]],
        records: list[tuple[str, bytes]],
        cutter: Cutter | None,
        copy: TextCopy,
    ) -> None:
        record_of, kept, cuts = dict(records), [], []
        for docid, text in texts:
            title = title_length(text, record_of.get(docid, b"")) if cutter else 0
            digest = hashlib.blake2b(f"{title} {text}".encode(), digest_size=8).digest()
            hashed = int.from_bytes(digest, "little")
            if self._comparison and not self._comparison.differs(docid, hashed):
                continue
            parts = [(docid, text)]
            if cutter:
                spans = cutter.spans(text)
                parts = [(passage_id(docid, n), text[slice(*span)]) for n, span in enumerate(spans)]
                cuts.append((docid, text[title:], within_body(spans, title)))
            kept += parts
            self._hashes.extend([hashed] * len(parts))
            self.documents += 1
        copy.extend(kept)
        if self._passages:
            self._passages.add(cuts)

    def _of_expanded(self, bm25: Input, model: ModelRun) -> Input:
        """Only the BM25 side has seen the expansions, so its hashes tell what has changed."""
        if self._comparison:
            _, bm25 = self._comparison.select(self._reader.nothing(), bm25)
            whole, model.corpus = model.corpus, TextCopy(self._scratch / "changed")
            model.corpus.extend(each for each in whole if each[0] in self._comparison.different)
        self._hashes.extend(map(bm25.side.hash, range(bm25.side.documents)))
        return bm25


def cutter_for(encoder: Encoder | None, analyzer: Analyzer | None, tokens: int | None) -> Cutter:
    """It counts in the model's tokens if there is one, and else in those of the BM25 side."""
    if encoder is None:
        assert analyzer is not None
        return Cutter(analyzer, tokens or DEFAULT_TOKENS)
    definition, room = document_tokenizer(encoder)
    analyzer = recorded_analyzer("stored", definition.encode())
    if tokens and tokens > room:
        raise UsageError(
            f"passages of {tokens:,} tokens do not fit {encoder.name}, which reads "
            f"{room:,} of a text; lower --passage-tokens, or raise --max-length"
        )
    return Cutter(analyzer, tokens or min(DEFAULT_TOKENS, room))
