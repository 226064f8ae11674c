"""Building an index: read each side, merge them, then reorder and shard if asked."""

import dataclasses
import os
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from pathlib import Path

from twogti import _core
from twogti.errors import TwogtiError, UsageError
from twogti.files.output import atomic_directory
from twogti.files.source import StrPath
from twogti.indexing import options, report
from twogti.indexing.layout import join_sides, lay_out
from twogti.indexing.model_run import ModelRun, check_encoding, encoder_for_build
from twogti.indexing.progress import Steps
from twogti.indexing.records import spool_in
from twogti.indexing.report import BuildReport
from twogti.indexing.shards import RunShards
from twogti.indexing.sides import Documents, Input, SideReader
from twogti.indexing.transform import transformed
from twogti.records.document_options import DocumentOptions
from twogti.resources import memory_bytes, thread_count
from twogti.store.commit import is_index_entry, write_lock
from twogti.store.manifest import Manifest
from twogti.text.analysis import Analyzer, load_vocab, named_analyzer
from twogti.text.encoder import TOKENS_ONLY, Encoder, full_name
from twogti.text.languages import LUCENE
from twogti.text.lucene_terms import analyzer_of


def build_index(
    output: StrPath,
    *,
    learned: Documents | None = None,
    bm25: Documents | None = None,
    text: Documents | None = None,
    expansions: Documents | None = None,
    vocab: StrPath | None = None,
    analyzer: str | None = None,
    encoder: Encoder | StrPath | None = None,
    encode: bool = False,
    fill: str | None = None,
    keep_bm25_only: bool = False,
    bm25_impacts: bool = False,
    k1: float = 0.9,
    b: float = 0.4,
    idf: str = "lucene",
    scale: float | None = None,
    bm25_scale: float | None = None,
    transform: str | None = None,
    encoding: str = "tiled",
    store: bool = False,
    filter_fields: str | Sequence[str] | None = None,
    approximate: bool = False,
    reorder: bool = False,
    shards: int = 1,
    run_shards: RunShards | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
    text_encoding: str | None = None,
    id_field: str | None = None,
    vector_field: str | None = None,
    text_fields: str | Sequence[str] | None = None,
    doclex: StrPath | None = None,
    termlex: StrPath | None = None,
    pisa_freqs: str = "auto",
    replace: bool = False,
    progress: bool = False,
) -> BuildReport:
    """Builds an index in the folder `output`, which appears whole or not at all.

    Args:
        learned: The model's vectors. A path: CIFF, JSONL, Parquet, a matrix file, a PISA
            collection or a Pyserini index. Or an iterable of `(id, vector)` or of records, a
            DataFrame, or `(matrix, ids, terms)` with a sparse matrix that has a row for each
            document.
        bm25: Term frequencies under the model's tokeniser, in any of those forms.
        text: In place of `bm25`: the path of a corpus, an iterable of `(id, text)` or of
            records, or a DataFrame.
        expansions: Text to append to each document, in the same forms, as from docT5query.
        vocab: The tokeniser: a vocab.txt, a tokenizer.json, a folder or a Hugging Face name.
        analyzer: In place of `vocab`: "english" (the default for `text` alone), "words",
            "whitespace", "lucene", or a language such as "french".
        encoder: The model that encodes text queries. Without `encode`, it is only recorded.
        encode: Make the learned side from `text`, with `encoder`. That may be an `Encoder`, to
            set its options. After an interruption, the same call goes on from there.
        fill: Where B comes from if the BM25 side lacks a posting: "zero", "one", "scaled" (the
            default) or "scaled-weight".
        keep_bm25_only: Keep the postings that only the BM25 side has, with L = 0.
        bm25_impacts: `bm25` holds ready impacts, not frequencies.
        k1, b, idf: BM25's parameters; `idf` is "lucene" or "pisa".
        scale: Multiplies learned weights. By default 100 if any has a fraction, or else 1.
        bm25_scale: Multiplies B. By default 50; for ready impacts, the default of `scale`.
        transform: "sqrt" replaces each L by the root of 100 L, as in the paper's study.
        encoding: "tiled" or "block_simdbp".
        store: Keep each document's record, for `Index.document`.
        filter_fields: The fields of the records that `where` can filter by.
        approximate: Also store what makes the approximate method several times faster.
        reorder: Renumber the documents by recursive graph bisection.
        shards: Split the index by document into this many.
        run_shards: Gets a picklable function for each shard, and must see that each is called.
        threads: By default, all cores.
        memory: The cap on working memory, in bytes or as "4G". Beyond it, postings go to disk.
        text_encoding: For text files that are not UTF-8 and have no byte-order mark.
        id_field, vector_field: The fields of a record that hold those, if they have unusual names.
            Dots lead into nested records, as in "_source.ml.tokens".
        text_fields: The fields whose text is indexed, in place of the title and the body.
        doclex, termlex: Files that name the documents and the terms of a PISA collection, or the
            rows and the columns of a matrix file.
        pisa_freqs: Whether a PISA collection is "plain" or "merged"; "auto" tells by content.
        replace: Replace an index that is at `output`.
        progress: Show progress bars on standard error.

    Raises:
        UsageError: The arguments are out of range, or do not go together.
        TwogtiError: An input is faulty, or the index cannot be written.
    """
    started = time.perf_counter()
    options.check_sources(learned, bm25, text, expansions, vocab, analyzer, bm25_impacts, fill)
    options.check_choice("fill", fill, options.FILLS)
    options.check_choice("analyzer", analyzer, options.ANALYZERS)
    options.check_choice("idf", idf, options.IDFS)
    options.check_choice("transform", transform, options.TRANSFORMS)
    options.check_choice("encoding", encoding, options.ENCODINGS)
    if approximate:
        options.check_approximate(encoding, has_learned=learned is not None or bool(encode))
    reading = DocumentOptions(
        text_encoding, id_field, vector_field, text_fields, doclex, termlex, pisa_freqs
    )
    options.check_bm25(k1, b)
    options.check_scale("scale", scale)
    options.check_scale("bm25_scale", bm25_scale)
    options.check_count("shards", shards, options.MAX_SHARDS)
    filtered = options.field_list(filter_fields)
    steps = Steps(thread_count(threads), memory_bytes(memory), progress)
    if encode:
        check_encoding(learned, text)
        encoder = encoder_for_build(encoder, scale)
    elif encoder and text is not None and learned is None:
        report.warn_that_nothing_is_encoded()

    with (
        ExitStack() as finishing,
        _other_writers_out(Path(output), replace),
        atomic_directory(output, replace=replace) as folder,
    ):
        spool = spool_in(folder.parent, bool(store), filtered)
        reader = SideReader(
            folder.parent,
            steps,
            reading,
            (learned, bm25),
            spool.add if spool else None,
            filter_fields=filtered,
        )
        tokenizer = load_vocab(vocab, text_encoding) if vocab else None
        tokenizer = named_analyzer(analyzer) if analyzer else tokenizer
        first = second = reader.nothing()
        model = None
        if encode and isinstance(encoder, Encoder):
            model = ModelRun(encoder, Path(output), folder.parent, finishing)
        if learned is not None:
            first = _read_learned(reader, learned, scale, transform, steps)
            encoder = encoder or reader.encoder
        prefilled = reader.merged is not None and bm25 is None and text is None
        if prefilled:
            bm25, keep_bm25_only = reader.merged, True
        if bm25 is not None:
            own_scale = bm25_scale if bm25_impacts else None
            second = reader.weights(bm25, "bm25", counts=not bm25_impacts, scale=own_scale)
            if reader.lucene_terms is not None and not vocab:
                is_alone = learned is None and not (encoder or bm25_impacts)
                tokenizer = _lucene_analyzer(second, reader.lucene_terms, analyzer, is_alone)
        elif text is not None:
            tokenizer = tokenizer or _default_tokenizer(first, encoder)
            second = reader.text(text, expansions, tokenizer, copy=model.corpus if model else None)
            if encoder and not (vocab or analyzer):
                second = dataclasses.replace(second, has_right_tokens=True)
        if model:  # last, so that a fault in the corpus shows before the hours that this takes
            first = _read_learned(reader, model.vectors(steps), None, transform, steps)
        fields = reader.finish() | ({"learned": str(model)} if model else {})
        if spool:
            spool.finish(is_first=True)
        if second.side.documents:
            report.check_weights(second, "--bm25-scale")

        both = first.side.documents > 0 and second.side.documents > 0
        fill = (fill or (None if prefilled else "scaled")) if both else None
        manifest = Manifest(
            encoding=encoding,
            documents=0,
            terms=0,
            postings=0,
            has_learned=first.side.documents > 0,
            has_bm25=second.side.documents > 0,
            has_frequencies=second.side.documents > 0
            and not (bm25_impacts or fill == "scaled-weight"),
            fill="scaled-weight" if bm25_impacts and fill == "scaled" else fill,
            fill_ratio=0.0,
            keep_bm25_only=bool(keep_bm25_only) and both,
            bm25_impacts=bool(bm25_impacts),
            k1=float(k1),
            b=float(b),
            idf=idf,
            bm25_scale=second.side.scale
            if bm25_impacts
            else float(bm25_scale or options.DEFAULT_BM25_SCALE),
            average_length=0.0,
            scale=first.side.scale,
            transform=transform,
            approximate=bool(approximate),
            reordered=bool(reorder),
            tokenizer=tokenizer.name if tokenizer else None,
            tokenizer_json=tokenizer.stored if tokenizer else None,
            encoder=_query_model(encoder),
            document_encoder=model.recipe if model else {},
            named_fields=reading.named_fields,
            alignment={},
            store=bool(store),
            filter_fields=filtered,
        )
        sides = [first, second]
        del first, second

        def write_lists(target: Path, manifest: Manifest) -> Manifest:
            # Taking the sides out frees their memory for the steps that follow.
            other, learned = sides.pop(), sides.pop()
            manifest, join = join_sides(target, learned, other, manifest, steps)
            if manifest.fill:
                report.warn_of_poor_join(learned, other, join)
            return manifest

        manifest = lay_out(folder, write_lists, manifest, int(shards), steps, run_shards, spool)
    return BuildReport(Path(output), manifest, time.perf_counter() - started, fields)


def _other_writers_out(output: Path, replace: bool) -> AbstractContextManager[object]:
    """Replacing deletes the folder, so it must hold only an index that no one is changing."""
    if not (replace and output.is_dir()):
        return nullcontext()
    if foreign := sorted(e.name for e in output.iterdir() if not is_index_entry(e.name)):
        raise TwogtiError(
            f"{output}: not replaced, as it holds {foreign[0]}, which is no part of an index; "
            "move that away, or choose another path"
        )
    return write_lock(output)


def _read_learned(
    reader: SideReader, source: Documents, scale: float | None, transform: str | None, steps: Steps
) -> Input:
    learned = reader.weights(source, "learned", counts=False, scale=scale)
    report.check_weights(learned, "--scale")
    _core.check_impacts(learned.side, learned.totals, steps.job())
    return transformed(reader, learned, transform, steps)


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
        name = encoder.name if isinstance(encoder, Encoder) else os.fspath(encoder)
        return load_vocab(name.removeprefix(TOKENS_ONLY))
    if learned.side.has_word_pieces:
        raise UsageError(
            f"{learned.name} has WordPiece terms, so --text needs the model's tokeniser: pass "
            "--vocab with its vocab.txt or its Hugging Face name, such as bert-base-uncased"
        )
    return named_analyzer("words" if learned.side.documents else "english")


def _query_model(encoder: Encoder | StrPath | None) -> str | None:
    if isinstance(encoder, Encoder):
        return encoder.query_name
    return full_name(encoder) if encoder else None
