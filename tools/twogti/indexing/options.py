"""All that a build or an addition is told: one value, which checks itself as it is made.

A new option is a field here, with a line in the class's docstring, and a flag of the same name in
the CLI. `build_index`, `Writer.add` and an experiment's config then take it. An index remembers it
if `Manifest` has a field of that name.
"""

import dataclasses
import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from numbers import Integral
from typing import Any

from twogti.errors import UsageError, check_name
from twogti.files.source import StrPath
from twogti.indexing.shards import RunShards
from twogti.indexing.sides import Documents
from twogti.records.document_options import DocumentOptions
from twogti.resources import memory_bytes, thread_count
from twogti.sources.file_folder import FileFolder
from twogti.sources.pruning import parse_rule
from twogti.text import languages
from twogti.text.analysis import Analyzer, named_analyzer
from twogti.text.encoder import Encoder
from twogti.text.passages import FEWEST_TOKENS, MOST_TOKENS
from twogti.text.vocabularies import load_vocab

FILLS = ("zero", "one", "scaled", "scaled-weight")
ENCODINGS = ("tiled", "block_simdbp")
IDFS = ("lucene", "pisa")
ANALYZERS = languages.ANALYZERS
TRANSFORMS = ("sqrt",)
SOURCES = ("learned", "bm25", "text", "expansions")

MAX_SHARDS = 4096

_FOR_ENCODER = {"for_encoder": True}  # handed on to `Encoder`, under the same name


def _one_of(choices: Sequence[str]) -> dict[str, Any]:
    return {"choices": choices}


@dataclass(frozen=True, kw_only=True, eq=False)
class SourceOptions:
    """
    learned: The model's vectors. A path: CIFF, JSONL, Parquet, a matrix file, a PISA collection, or
        an index of Pyserini's or twogti's. Or a list of paths, an iterable of `(id, vector)` or of
        records, a DataFrame, or `(matrix, ids, terms)` with a sparse matrix that has a row for each
        document.
    bm25: Term frequencies under the model's tokeniser, in any of those forms.
    text: In place of `bm25`: the path of a corpus, a list of paths, an iterable of `(id, text)`
        or of records, or a DataFrame.
    files: In place of `text`: a folder, or a list of folders. Each text, Markdown or HTML file
        below is a document, with the fields id, path, title, text and modified.
    expansions: Text to append to each document, in the same forms, as from docT5query.
    vocab: The tokeniser: a vocab.txt, a tokenizer.json, a folder or a Hugging Face name.
    analyzer: In place of `vocab`: "english" (the default for `text` alone), "words",
        "whitespace", "lucene", or a language such as "french".
    encoder: The model that encodes text queries. Without `encode`, it is only recorded.
    encode: Make the learned side from `text`, with `encoder`. After an interruption, the same
        call goes on from there.
    batch_size, device, backend: As for `Encoder`.
    fill: Where B comes from if the BM25 side lacks a posting: "zero", "one", "scaled" (the
        default) or "scaled-weight".
    scale: Multiplies learned weights. By default 100 if any has a fraction, or else 1.
    text_encoding: For text files that are not UTF-8 and have no byte-order mark.
    id_field, vector_field: The fields of a record that hold those, if they have unusual names.
        Dots lead into nested records, as in "_source.ml.tokens".
    text_fields: The fields whose text is indexed, in place of the title and the body.
    doclex, termlex: Files that name the documents and the terms of a PISA collection, or the
        rows and the columns of a matrix file.
    pisa_freqs: Whether a PISA collection is "plain" or "merged"; "auto" tells by content.
    """

    learned: Documents | None = None
    bm25: Documents | None = None
    text: Documents | None = None
    files: StrPath | Sequence[StrPath] | None = None
    expansions: Documents | None = None
    vocab: StrPath | None = None
    analyzer: str | None = dataclasses.field(default=None, metadata=_one_of(ANALYZERS))
    encoder: Encoder | StrPath | None = None
    encode: bool = False
    batch_size: int | None = dataclasses.field(default=None, metadata=_FOR_ENCODER)
    device: str | None = dataclasses.field(default=None, metadata=_FOR_ENCODER)
    backend: str | None = dataclasses.field(default=None, metadata=_FOR_ENCODER)
    fill: str | None = dataclasses.field(default=None, metadata=_one_of(FILLS))
    scale: float | None = None
    text_encoding: str | None = None
    id_field: str | None = None
    vector_field: str | None = None
    text_fields: str | Sequence[str] | None = None
    doclex: StrPath | None = None
    termlex: StrPath | None = None
    pisa_freqs: str = "auto"

    def __post_init__(self) -> None:
        for option in dataclasses.fields(self):
            value, choices = getattr(self, option.name), option.metadata.get("choices")
            if choices and value != option.default:
                check_name(option.name, value, choices)
            if option.type in (bool, float):  # the manifest's reader insists on these types
                object.__setattr__(self, option.name, option.type(value))
        if self.files is not None:
            if self.text is not None and not isinstance(self.text, FileFolder):
                raise UsageError("--files and --text both give the text; give one of them")
            object.__setattr__(self, "text", FileFolder(self.files, self.text_encoding))
        if self.learned is None and self.bm25 is None and self.text is None:
            raise UsageError("nothing to index: give --learned, --bm25, --text or --files")
        if self.bm25 is not None and self.text is not None:
            raise UsageError("--bm25 and --text are both the BM25 side; give one of them")
        if self.expansions is not None and self.text is None:
            raise UsageError("--expansions are appended to documents, so they need --text")
        if self.vocab and self.analyzer:
            raise UsageError("--vocab and --analyzer both choose the tokeniser; give one of them")
        if self.encode and self.learned is not None:
            raise UsageError("--encode makes the learned vectors, so it takes no --learned")
        if self.encode and self.text is None:
            raise UsageError("--encode needs the documents' text: give --text")
        sources = [getattr(self, name) for name in SOURCES]
        given = chain.from_iterable(s if isinstance(s, list) else [s] for s in sources)
        if sum(isinstance(source, str) and source == "-" for source in given) > 1:
            raise UsageError("only one source can come from standard input")
        _check_scale("scale", self.scale)
        _ = self.reading  # it checks its own options

    @functools.cached_property
    def reading(self) -> DocumentOptions:
        return DocumentOptions(**self.shared_with(DocumentOptions))

    def named_tokenizer(self) -> Analyzer | None:
        if self.vocab:
            return load_vocab(self.vocab, self.text_encoding)
        return named_analyzer(self.analyzer) if self.analyzer else None

    @property
    def for_encoder(self) -> dict[str, Any]:
        """The keywords of `Encoder` that were given."""
        names = [f.name for f in dataclasses.fields(self) if "for_encoder" in f.metadata]
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def check_for_passages(self) -> None:
        for name in ("learned", "bm25", "expansions"):
            if getattr(self, name) is not None:
                raise UsageError(
                    f"passages are cut from text, and --{name} is of whole documents; give only "
                    "the text. For learned weights, an index must be built with --encode"
                )

    def shared_with(self, other: type[Any]) -> dict[str, Any]:
        """The options for which the dataclass `other` has a field of the same name."""
        theirs = {field.name for field in dataclasses.fields(other)}
        return {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.name in theirs}


@dataclass(frozen=True, kw_only=True, eq=False)
class BuildOptions(SourceOptions):
    """
    query_model, top_k, max_length, precision: As for `Encoder`, which `encoder` may be instead.
    passages: Cut each text into overlapping passages. A search still finds documents, each by
        its best passage.
    passage_tokens: The most tokens of a passage. By default 256, or as many as fit the model.
    keep_bm25_only: Keep the postings that only the BM25 side has, with L = 0.
    bm25_impacts: `bm25` holds ready impacts, not frequencies.
    k1, b, idf: BM25's parameters: by default 0.9, 0.4 and "lucene", or those of a source that
        is an index. The other `idf` is "pisa".
    bm25_scale: Multiplies B. By default 50; for ready impacts, the default of `scale`.
    transform: "sqrt" replaces each L by the root of 100 L, as in the paper's study.
    prune: Keep only each document's heavier learned weights: "top:64", "mass:0.9" or "above:20".
    encoding: "tiled" or "block_simdbp".
    store: Keep each document's record, for `Index.document`.
    filter_fields: The fields of the records that `where` can filter by.
    approximate: Also store what makes the approximate method several times faster.
    reorder: Renumber the documents by recursive graph bisection.
    shards: Split the index by document into this many.
    scheduler: The address of a Dask cluster that writes the shards.
    run_shards: In place of `scheduler`: gets a picklable function for each shard, and must see
        that each is called.
    threads: By default, all cores.
    memory: The cap on working memory, in bytes or as "4G". Beyond it, postings go to disk.
    replace: Replace an index that is at `output`.
    progress: Show progress on standard error.
    """

    query_model: StrPath | None = dataclasses.field(default=None, metadata=_FOR_ENCODER)
    top_k: int | None = dataclasses.field(default=None, metadata=_FOR_ENCODER)
    max_length: int | None = dataclasses.field(default=None, metadata=_FOR_ENCODER)
    precision: str | None = dataclasses.field(default=None, metadata=_FOR_ENCODER)
    passages: bool = False
    passage_tokens: int | None = None
    keep_bm25_only: bool = False
    bm25_impacts: bool = False
    k1: float | None = None
    b: float | None = None
    idf: str | None = dataclasses.field(default=None, metadata=_one_of(IDFS))
    bm25_scale: float | None = None
    transform: str | None = dataclasses.field(default=None, metadata=_one_of(TRANSFORMS))
    prune: str | None = None
    encoding: str = dataclasses.field(default="tiled", metadata=_one_of(ENCODINGS))
    store: bool = False
    filter_fields: str | Sequence[str] | None = None
    approximate: bool = False
    reorder: bool = False
    shards: int = 1
    scheduler: str | None = None
    run_shards: RunShards | None = None
    threads: int | None = None
    memory: int | str | None = None
    replace: bool = False
    progress: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "filter_fields", _field_list(self.filter_fields))
        if self.bm25_impacts and self.bm25 is None:
            raise UsageError("--bm25-impacts says what --bm25 holds; give that too")
        if self.bm25_impacts and self.fill == "one":
            raise UsageError(
                "the fill `one` means tf = 1, and --bm25-impacts has no tf; choose zero or scaled"
            )
        if self.for_encoder and not (self.encode and self.encoder):
            flag = next(iter(self.for_encoder)).replace("_", "-")
            raise UsageError(f"--{flag} is for encoding the text; pass --encoder and --encode too")
        if (tokens := self.passage_tokens) is not None:
            object.__setattr__(self, "passages", True)
            if not (isinstance(tokens, Integral) and FEWEST_TOKENS <= int(tokens) <= MOST_TOKENS):
                raise UsageError(
                    f"passage_tokens must be a whole number from {FEWEST_TOKENS} to "
                    f"{MOST_TOKENS:,}, not {tokens!r}"
                )
        if self.passages:
            self.check_for_passages()
        if self.prune:
            object.__setattr__(self, "prune", str(parse_rule(self.prune)))
            if self.learned is None and not self.encode:
                raise UsageError("--prune is for learned weights: give --learned or --encode")
        if self.approximate:
            check_approximate(self.encoding, has_learned=self.learned is not None or self.encode)
        if self.b is not None and not 0 <= self.b <= 1:
            hint = "; are k1 and b swapped? The usual values are k1 = 0.9, b = 0.4" * (self.b > 1)
            raise UsageError(f"b must be from 0 to 1, not {self.b}{hint}")
        if self.k1 is not None and not 0 <= self.k1 <= 100:
            raise UsageError(f"k1 must be from 0 to 100, not {self.k1}")
        _check_scale("bm25_scale", self.bm25_scale)
        if self.shards not in range(1, MAX_SHARDS + 1):
            raise UsageError(
                f"shards must be a whole number from 1 to {MAX_SHARDS:,}, not {self.shards}"
            )
        if self.scheduler and self.shards < 2:
            raise UsageError("--scheduler shares out shards; pass --shards too")
        thread_count(self.threads)
        memory_bytes(self.memory)


def check_approximate(encoding: str, *, has_learned: bool) -> None:
    if encoding != "tiled":
        raise UsageError(f"--approximate needs the encoding 'tiled', not {encoding!r}")
    if not has_learned:
        raise UsageError("--approximate needs learned weights; BM25 alone is fast without it")


def _check_scale(name: str, value: float | None) -> None:
    if value is not None and not 1e-9 <= value <= 1e9:
        raise UsageError(f"{name} must be a positive number from 1e-9 to 1e9, not {value}")


def _field_list(fields: str | Sequence[str] | None) -> list[str]:
    """The names of filter fields, from a list of them or from one string with commas."""
    if isinstance(fields, str):
        fields = [name.strip() for name in fields.split(",")]
    names = [*fields] if isinstance(fields, Iterable) else [] if fields is None else [fields]
    if not all(isinstance(name, str) and name for name in names):
        raise UsageError(f"filter fields are names, as in lang,meta.year; not {fields!r}")
    return list(dict.fromkeys(names))
