"""Building an index: read each side, merge them, then reorder and shard if asked."""

import dataclasses
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from twogti import _core
from twogti.errors import UsageError, warn, warnings_once
from twogti.files.source import StrPath
from twogti.files.workspace import tidy_on_sigterm
from twogti.indexing import report
from twogti.indexing.completion import Records
from twogti.indexing.corpus import Corpus, cutter_for
from twogti.indexing.inheritance import bm25_settings, inherited, inheriting, origin_of
from twogti.indexing.layout import join_sides, lay_out
from twogti.indexing.model_run import ModelRun, encoder_for_build
from twogti.indexing.options import BuildOptions
from twogti.indexing.passages import PassageRecords
from twogti.indexing.progress import StepRunner
from twogti.indexing.records import SnapshotRecords, spool_in
from twogti.indexing.report import BuildReport
from twogti.indexing.shards import RunShards
from twogti.indexing.sides import Documents, Input, SideReader
from twogti.indexing.transform import check_pruning, transformed
from twogti.resources import memory_bytes, thread_count
from twogti.store.commit import new_index
from twogti.store.filter_field import count_kinds
from twogti.store.manifest import Manifest
from twogti.store.snapshot import open_snapshot
from twogti.text.analysis import Analyzer, named_analyzer, recorded_analyzer
from twogti.text.encoder import Encoder, full_name, query_record
from twogti.text.languages import LUCENE
from twogti.text.lucene_terms import analyzer_of
from twogti.text.model_names import TOKENS_ONLY
from twogti.text.vocabularies import load_vocab


def build(output: StrPath, options: BuildOptions, run_shards: RunShards | None) -> BuildReport:
    started = time.perf_counter()
    steps = StepRunner(
        thread_count(options.threads), memory_bytes(options.memory), options.progress
    )
    origin = origin_of(options.bm25 if options.learned is None else options.learned)
    options = inheriting(options, origin) if origin else options
    has_passages = bool(origin and origin.passage_tokens)  # its records are then copied unread
    encoder = None
    if options.encode:
        encoder = encoder_for_build(
            options.encoder, options.scale, steps.threads, **options.for_encoder
        )
    elif options.encoder and options.text is not None and options.learned is None:
        report.warn_that_nothing_is_encoded()

    with (
        tidy_on_sigterm(),
        warnings_once(),  # a source that has both sides is read twice
        ExitStack() as finishing,
        new_index(output, replace=options.replace) as folder,
    ):
        filter_fields = options.filter_fields or ()
        spool = None if has_passages else spool_in(folder.parent, options.store, filter_fields)
        reader = SideReader(
            folder.parent,
            steps,
            options.reading,
            (options.learned, options.bm25),
            spool.add if spool else None,
            filter_fields=filter_fields,
        )
        model = ModelRun(encoder, Path(output), folder.parent, finishing) if encoder else None
        passages = PassageRecords(folder.parent, spool, filter_fields) if options.passages else None
        corpus = Corpus(folder.parent, reader, model, passages)
        sides, manifest = _read_sides(options, reader, corpus, encoder, model, steps)
        fields = reader.finish() | ({"learned": str(model)} if model else {})
        if spool:
            spool.finish(is_first=True)
        if manifest.has_bm25:
            report.check_weights(sides[1], "--bm25-scale")

        def write_lists(target: Path, manifest: Manifest) -> Manifest:
            # Taking the sides out frees their memory for the steps that follow.
            bm25, learned = sides.pop(), sides.pop()
            manifest, join = join_sides(target, learned, bm25, manifest, steps)
            if manifest.fill:
                report.warn_of_poor_join(learned, bm25, join)
            return dataclasses.replace(manifest, **inherited(options, origin) if origin else {})

        records: Records | None = passages or spool
        if has_passages:
            (source,) = reader.indexes.values()
            records, tokens = SnapshotRecords(source), source.manifest.passage_tokens
            manifest = dataclasses.replace(
                manifest, passage_tokens=tokens, documents=source.manifest.documents
            )
        shards = int(options.shards)
        manifest = lay_out(folder, write_lists, manifest, shards, steps, run_shards, records)
    kinds = (
        count_kinds(open_snapshot(output), warn_of_mixtures=True) if manifest.filter_fields else {}
    )
    return BuildReport(Path(output), manifest, time.perf_counter() - started, fields, kinds)


def _read_sides(
    options: BuildOptions,
    reader: SideReader,
    corpus: Corpus,
    running: Encoder | None,
    model: ModelRun | None,
    steps: StepRunner,
) -> tuple[list[Input], Manifest]:
    """The learned side and the BM25 side, and the settings of the index that they make."""
    encoder, cutter = running or options.encoder, None
    tokenizer = options.named_tokenizer()
    learned = bm25 = reader.nothing()
    if options.learned is not None:
        learned = _read_learned(reader, options.learned, options.scale, options, steps)
        encoder = encoder or reader.encoder
    is_prefilled = reader.merged is not None and options.bm25 is None and options.text is None
    counts = reader.merged if is_prefilled else options.bm25
    of_counts = origin_of(counts)
    has_impacts = options.bm25_impacts or bool(of_counts and not of_counts.has_frequencies)
    if of_counts and of_counts.has_learned and not is_prefilled:
        warn("the index given with --bm25 has that side cut and filled to fit its own vectors")
    origin = of_counts or learned.origin
    if origin and origin.tokenizer and not tokenizer:
        tokenizer = recorded_analyzer(origin.tokenizer, origin.stored_tokenizer())
    if counts is not None:
        scale = options.bm25_scale if has_impacts else None
        bm25 = reader.weights(counts, "bm25", counts=not has_impacts, scale=scale)
        if reader.lucene_terms is not None and not options.vocab:
            is_alone = options.learned is None and not (encoder or has_impacts)
            tokenizer = _lucene_analyzer(bm25, reader.lucene_terms, options.analyzer, is_alone)
    elif options.text is not None:
        tokenizer = tokenizer or _default_tokenizer(learned, encoder)
        if options.passages:
            cutter = cutter_for(running, tokenizer, options.passage_tokens)
        bm25 = corpus.read(options.text, options.expansions, tokenizer, cutter)
        if encoder and not (options.vocab or options.analyzer):
            bm25 = dataclasses.replace(bm25, has_right_tokens=True)
    encoder = options.encoder if learned.origin else encoder  # the origin's is taken as recorded
    query_model, version = query_record(encoder, is_run=bool(model)) if encoder else (None, {})
    if model:  # last, so that a fault in the corpus shows before the hours that this takes
        learned = _read_learned(reader, model.vectors(steps), None, options, steps)
    learned, bm25 = corpus.hashed(learned, bm25)

    has_learned, has_bm25 = learned.side.documents > 0, bm25.side.documents > 0
    has_both = has_learned and has_bm25
    fill = (options.fill or (None if is_prefilled else "scaled")) if has_both else None
    settings = bm25_settings(options, origin, reader.merged[0] if reader.merged else None)
    if has_impacts:
        settings["bm25_scale"] = bm25.side.scale
    # A merged collection does not say if it has BM25-only postings. Pruning is to remove postings.
    keeps_all = options.keep_bm25_only or (is_prefilled and not (of_counts or options.prune))
    found: dict[str, Any] = {
        "has_learned": has_learned,
        "has_bm25": has_bm25,
        "has_frequencies": has_bm25 and not (has_impacts or fill == "scaled-weight"),
        "fill": "scaled-weight" if has_impacts and fill == "scaled" else fill,
        "keep_bm25_only": has_both and keeps_all,
        "bm25_impacts": has_impacts,
        "prune": options.prune or "",
        "scale": learned.side.scale,
        "reordered": options.reorder,
        "documents": corpus.documents,  # without passages, `lay_out` counts them
        "passages": 0,
        "passage_tokens": cutter.tokens if cutter else 0,
        "shards": [],  # `lay_out` names them
        "tokenizer": tokenizer.name if tokenizer else None,
        "tokenizer_json": tokenizer.stored if tokenizer else None,
        "encoder": query_model,
        "encoder_version": version,
        "document_encoder": model.recipe if model else {},
        "schema": reader.schema.to_json(),
    }
    return [learned, bm25], Manifest(**options.shared_with(Manifest) | settings | found)


def _read_learned(
    reader: SideReader,
    source: Documents,
    scale: float | None,
    options: BuildOptions,
    steps: StepRunner,
) -> Input:
    learned = reader.weights(source, "learned", counts=False, scale=scale)
    report.check_weights(learned, "--scale")
    _core.check_impacts(learned.side, learned.totals, steps.job())
    result = transformed(reader, learned, options.transform, options.prune, steps)
    if options.prune:
        check_pruning(learned, result, options.prune)
    return result


def _lucene_analyzer(
    side: Input, terms: dict[str, int], choice: str | None, is_alone: bool
) -> Analyzer | None:
    """For the text queries of a Lucene index. Beside a learned side, the terms are a model's."""
    if choice == "english":
        choice = analyzer_of(terms) or LUCENE
    elif choice is None and is_alone and (choice := analyzer_of(terms)) is None:
        report.warn_of_unknown_analysis(side)
    return named_analyzer(choice) if choice else None


def _default_tokenizer(learned: Input, encoder: Encoder | StrPath | None) -> Analyzer:
    if encoder:
        return load_vocab(full_name(encoder).removeprefix(TOKENS_ONLY))
    if learned.side.has_word_pieces:
        raise UsageError(
            f"{learned.name} has WordPiece terms, so --text needs the model's tokeniser: pass "
            "--vocab with its vocab.txt or its Hugging Face name, such as bert-base-uncased"
        )
    return named_analyzer("words" if learned.side.documents else "english")
