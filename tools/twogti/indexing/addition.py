"""Reading a batch of documents by the settings of the index that it joins."""

import json
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from twogti.errors import InputError, UsageError, warn
from twogti.indexing import report
from twogti.indexing.corpus import Corpus, cutter_for
from twogti.indexing.model_run import ModelRun, encoder_for_addition
from twogti.indexing.options import SourceOptions
from twogti.indexing.passages import PassageRecords
from twogti.indexing.progress import StepRunner
from twogti.indexing.records import spool_in
from twogti.indexing.sides import Documents, Input, SideReader
from twogti.indexing.sync import Comparison
from twogti.indexing.transform import transformed
from twogti.store.manifest import Manifest
from twogti.store.snapshot import Snapshot
from twogti.text.analysis import Analyzer, describe_analyzer, recorded_analyzer

# A model's own weights are small, so one above the first figure that also dwarfs the index's
# largest has been scaled already.
_LARGEST_MODEL_WEIGHT, _DWARFS = 32, 10

_FIXED = "An index keeps the settings of its first build"


class Addition:
    """A batch that has been read, with its scratch files in `scratch`.

    One that does not fit the index is refused. With a `comparison`, the `sides` hold only the
    documents that differ from the index's.
    """

    def __init__(
        self,
        batch: SourceOptions,
        snapshot: Snapshot,
        index: Path,
        scratch: Path,
        steps: StepRunner,
        finishing: ExitStack,
        comparison: Comparison | None = None,
    ) -> None:
        manifest, encoder = snapshot.manifest, None
        has_only_text = batch.learned is None and batch.text is not None
        if batch.encode or (manifest.document_encoder and has_only_text):
            encoder = encoder_for_addition(
                manifest, batch.encoder, threads=steps.threads, **batch.for_encoder
            )
        elif batch.encoder:
            raise UsageError("--encoder names the model for --encode; pass that too")
        model = ModelRun(encoder, index, scratch, finishing) if encoder else None
        _check_settings(batch, model, manifest)
        self.spool = spool = spool_in(scratch, manifest.store, manifest.filter_fields)
        self.reader = reader = SideReader(
            scratch,
            steps,
            replace(batch.reading, schema=snapshot.schema),
            (batch.learned, batch.bm25),
            spool.add if spool else None,
            may_be_empty=True,
            filter_fields=manifest.filter_fields,
        )
        tokenizer = _tokenizer(batch, manifest) if manifest.has_bm25 or not model else None
        self.passages = cutter = None
        if manifest.passage_tokens:
            self.passages = PassageRecords(scratch, spool, manifest.filter_fields)
            cutter = cutter_for(encoder, tokenizer, manifest.passage_tokens)
        corpus = Corpus(scratch, reader, model, self.passages, comparison)

        learned = bm25 = reader.nothing()
        counts = batch.bm25
        if batch.learned is not None:
            learned = _read_learned(batch.learned, batch.scale, snapshot, reader, steps)
            if counts is None and batch.text is None:
                counts = reader.merged
        if manifest.has_bm25 and counts is None and batch.text is None:
            raise UsageError(
                "the index has a BM25 side, so new documents need one too: give --text or --bm25"
            )
        if manifest.has_bm25 and counts is not None:
            scale = manifest.bm25_scale if manifest.bm25_impacts else 1
            bm25 = _read_weights(reader, counts, "bm25", scale, counts=not manifest.bm25_impacts)
        elif batch.text is not None:
            bm25 = corpus.read(batch.text, batch.expansions, tokenizer, cutter)
            bm25 = replace(bm25, has_right_tokens=manifest.tokenizer is not None)
        if model and model.corpus.documents:
            learned = _read_learned(model.vectors(steps), 1, snapshot, reader, steps)
        self.is_empty = bool(reader.empty) and not (learned.side.documents or bm25.side.documents)
        if not self.is_empty:
            reader.finish()
            if spool:
                spool.finish(is_first=False)
        self.sides = corpus.hashed(learned, bm25)


def _check_settings(batch: SourceOptions, model: ModelRun | None, manifest: Manifest) -> None:
    if manifest.passage_tokens:
        batch.check_for_passages()
    if manifest.has_learned != (batch.learned is not None or model is not None):
        raise UsageError(
            "the index has learned weights, so new documents need them too: give --learned, "
            "or --text with --encode"
            if manifest.has_learned
            else f"the index has no learned side, so it takes no --learned or --encode. {_FIXED}"
        )
    has_bm25 = batch.bm25 is not None or (batch.text is not None and model is None)
    if has_bm25 and not manifest.has_bm25:
        raise UsageError(f"the index has no BM25 side, so it takes no --text or --bm25. {_FIXED}")
    if manifest.bm25_impacts and batch.text is not None:
        raise UsageError("the index's BM25 side holds ready impacts: give them with --bm25")
    fill = "scaled-weight" if manifest.bm25_impacts and batch.fill == "scaled" else batch.fill
    for name, given, own in (("fill", fill, manifest.fill), ("scale", batch.scale, manifest.scale)):
        if given is not None and given != own:
            raise UsageError(f"the index's {name} is {own}, not {given}. {_FIXED}")


def _tokenizer(batch: SourceOptions, manifest: Manifest) -> Analyzer | None:
    """The index's own. One that is named has to be that one, unless the index has none."""
    named = batch.named_tokenizer()
    if manifest.tokenizer is None:
        if batch.text is not None and named is None:
            raise UsageError(
                "the index has no tokeniser for --text: give --vocab or --analyzer, with the one "
                "that made its BM25 side, or give term frequencies with --bm25"
            )
        return named
    if batch.text is None and named is None:
        return None
    own = recorded_analyzer(manifest.tokenizer, manifest.stored_tokenizer())
    if named is not None and _essence(named) != _essence(own):
        raise UsageError(
            f"{batch.vocab or batch.analyzer} is not the index's tokeniser. {_FIXED}; leave "
            "--vocab and --analyzer out to use its own"
        )
    return own


def _essence(analyzer: Analyzer) -> object:
    """The same for each version of an analyser, and for each way to save one vocabulary."""
    if analyzer.stored is None:
        return describe_analyzer(analyzer.name)["tokenizer"]
    return json.loads(analyzer.stored)["model"].get("vocab")


def _read_learned(
    source: Documents,
    stated: float | None,
    snapshot: Snapshot,
    reader: SideReader,
    steps: StepRunner,
) -> Input:
    manifest = snapshot.manifest
    if stated is None:
        learned = _read_weights(reader, source, "learned", manifest.scale)
        _check_not_scaled_twice(learned, snapshot)
    else:
        learned = reader.weights(source, "learned", counts=False, scale=stated)
    if learned.side.rounded_to_zero:
        report.warn_of_lost_weights(learned, "the index's scale is fixed")
    if learned.totals.largest > 0xFFFF:
        raise InputError(
            f"{learned.name}: a weight comes to {learned.totals.largest:,} at the index's scale of "
            f"{manifest.scale:g}, above the limit of 65,535. {_FIXED}"
        )
    if reader.encoder and manifest.encoder and reader.encoder != manifest.encoder:
        warn(
            f"{learned.name} was encoded by {reader.encoder}, and the index by {manifest.encoder}; "
            "scores of two models do not compare"
        )
    return transformed(reader, learned, manifest.transform, manifest.prune, steps)


def _read_weights(
    reader: SideReader, source: Documents, role: str, scale: float, *, counts: bool = False
) -> Input:
    """Multiplies by the index's scale, even if this batch happens to have whole weights only."""
    found = reader.weights(source, role, counts=counts, scale=None if scale == 1 else scale)
    if scale == 1 and found.side.scale != 1:
        raise InputError(
            f"{found.name}: it has weights with fractions, and the index holds whole weights as "
            "they were given (scale 1). Multiply and round these as the index's were, which is by "
            "100 in Anserini; or pass --scale 1 to round them as they are"
        )
    return found


def _check_not_scaled_twice(learned: Input, snapshot: Snapshot) -> None:
    scale, largest = snapshot.manifest.scale, learned.totals.largest
    if scale <= 1 or largest <= _LARGEST_MODEL_WEIGHT * scale or not snapshot.segments:
        return
    own = max(segment.native.largest_impact() for segment in snapshot.segments)
    if snapshot.manifest.transform is None and largest > _DWARFS * own:
        raise InputError(
            f"{learned.name}: its weights reach {largest / scale:g}, and the index's only "
            f"{own / scale:g} before their scale of {scale:g}, so these look scaled already. Give "
            f"the model's own weights; or pass --scale {scale:g} if they are meant as they are"
        )
