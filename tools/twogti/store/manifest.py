"""An index's manifest: its settings, its segments, and a checksum of each file."""

import dataclasses
import json
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from types import GenericAlias
from typing import Any, get_origin

from twogti import _core
from twogti.errors import CorruptIndexError, IncompatibleIndexError

FORMAT = "twogti-index"
FORMAT_VERSION = 4
MANIFEST_FILE = "manifest.json"
TOKENIZER_FILE = "tokenizer.json"
SEGMENT_FILES = tuple(_core.segment_files())  # all that a segment may have
ROOT = "."  # names the segment whose files lie beside the manifest
REMEDY = "copy or build the index again"

_SINCE_2 = {"since": 2}
_OPTIONAL_2 = _SINCE_2 | {"optional": True}  # left out of the file while it has its default
_OPTIONAL = {"since": 3, "optional": True}


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """Every setting of a build, its counts, and the size and SHA-256 of each file."""

    encoding: str
    documents: int = 0  # live ones
    terms: int = 0  # these two count what deleted documents hold, until a merge drops it
    postings: int = 0
    has_learned: bool
    has_bm25: bool
    has_frequencies: bool  # B comes from a tf, which the index can give back
    fill: str | None  # None with one side only, or if a merged source came filled
    fill_ratio: float = 0.0  # mean tf, or mean B, over mean L
    keep_bm25_only: bool
    bm25_impacts: bool
    k1: float
    b: float
    idf: str
    bm25_scale: float
    average_length: float = 0.0
    scale: float  # what the learned weights were multiplied by
    transform: str | None
    reordered: bool
    tokenizer: str | None  # "stored" for the one in TOKENIZER_FILE, or an analyzer's name
    encoder: str | None
    alignment: dict[str, int] = field(default_factory=dict)  # the counts of the report
    shards: list[str] = field(default_factory=list)  # the segments that a build was cut into
    size: int = 0  # bytes, without this manifest
    files: dict[str, dict[str, Any]] = field(default_factory=dict)
    segments: list[str] = field(default_factory=lambda: [ROOT], metadata=_SINCE_2)  # folders
    deletions: dict[str, str] = field(default_factory=dict, metadata=_SINCE_2)  # files, by segment
    deleted: int = field(default=0, metadata=_SINCE_2)  # documents that segments still hold
    generation: int = field(default=0, metadata=_SINCE_2)  # commits since the build
    # The segments are those of one build or compaction, so the idf that they store holds.
    built_whole: bool = field(default=True, metadata=_SINCE_2)
    store: bool = field(default=False, metadata=_SINCE_2)
    filter_fields: list[str] = field(default_factory=list, metadata=_SINCE_2)
    approximate: bool = field(default=False, metadata=_SINCE_2)
    # The model and the options that made the learned side, if the build ran the model itself.
    document_encoder: dict[str, Any] = field(default_factory=dict, metadata=_OPTIONAL_2)
    # The revision, hash and precision of `encoder`, as far as the build knew them.
    encoder_version: dict[str, Any] = field(default_factory=dict, metadata=_OPTIONAL)
    # Before there was a `schema`: the build's --id-field, --vector-field and --text-fields.
    named_fields: dict[str, Any] = field(default_factory=dict, metadata=_OPTIONAL_2)
    schema: dict[str, Any] = field(default_factory=dict, metadata=_OPTIONAL)  # of a `Schema`
    prune: str = field(default="", metadata=_OPTIONAL)  # rules, with spaces between them
    passage_tokens: int = field(default=0, metadata=_OPTIONAL)  # 0 unless texts are cut up
    passages: int = field(default=0, metadata=_OPTIONAL)  # live ones
    format_version: int = FORMAT_VERSION
    # Not in the manifest, but read with it, so that both are of one version of the index.
    tokenizer_json: bytes | None = field(default=None, repr=False, compare=False)

    @property
    def filled(self) -> float:
        """The share of learned postings that the BM25 side lacked."""
        learned = self.alignment.get("learned_postings", 0)
        return 1 - self.alignment["shared_postings"] / learned if learned else 0.0

    @property
    def engine_documents(self) -> int:
        """The engine takes each passage for a document."""
        return self.passages if self.passage_tokens else self.documents

    def with_engine_documents(self, count: int) -> "Manifest":
        if self.passage_tokens:
            return dataclasses.replace(self, passages=count)
        return dataclasses.replace(self, documents=count)

    @property
    def subfolders(self) -> list[str]:
        return [name for name in self.segments if name != ROOT]

    @property
    def checksum(self) -> str:
        """Covers the manifest, and through its hashes all files: it identifies the index."""
        return _checksum(self._record())

    def stored_tokenizer(self) -> bytes | None:
        """Checked here rather than on opening, since most searches never use it."""
        stored = self.tokenizer_json
        if stored and not self.vouches_for(TOKENIZER_FILE, stored):
            raise CorruptIndexError(f"the index's {TOKENIZER_FILE} is damaged; {REMEDY}")
        return stored

    def vouches_for(self, file: str, content: bytes) -> bool:
        import hashlib

        return bool(hashlib.sha256(content).hexdigest() == self.files[file]["sha256"])

    def to_bytes(self) -> bytes:
        return _dump(self._record() | {"checksum": self.checksum})

    def native_bm25(self) -> _core.Bm25:
        return _core.Bm25(self.k1, self.b, self.bm25_scale, self.average_length, self.idf)

    def _record(self) -> dict[str, Any]:
        record = {"format": FORMAT, "format_version": self.format_version}
        for f in _fields_of(self.format_version):
            if (value := getattr(self, f.name)) != _default(f) or "optional" not in f.metadata:
                record[f.name] = value
        return record


def parse(text: bytes, folder: str) -> Manifest:
    """Reads any format version up to this one. `folder` names the index in messages."""
    name = str(Path(folder, MANIFEST_FILE))
    try:
        record = json.loads(text)
    except (ValueError, RecursionError):
        raise damaged(name, "not JSON") from None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise CorruptIndexError(f"{name}: damaged, or not of a twogti index")
    version = record.get("format_version")
    if type(version) is not int or version < 1:
        raise damaged(name, "no valid format_version")
    if version > FORMAT_VERSION:
        raise IncompatibleIndexError(
            f"{folder}: the index has format version {version}, and this twogti reads up "
            f"to version {FORMAT_VERSION}; upgrade twogti, or build the index again"
        )
    if record.pop("checksum", None) != _checksum(record):
        raise damaged(name, "its checksum does not match")
    for f in _fields_of(version):
        if "optional" in f.metadata:
            record.setdefault(f.name, _default(f))
        # isinstance takes `str | None` as it is, but `list` in place of `list[str]`.
        kind: Any = get_origin(f.type) if isinstance(f.type, GenericAlias) else f.type
        if f.name not in record or not isinstance(record[f.name], kind):
            raise damaged(name, f"no valid {f.name}")
    values = {f.name: record[f.name] for f in _fields_of(version)}
    values.setdefault("segments", record["shards"] or [ROOT])
    return Manifest(**values, format_version=version)


def damaged(path: str, cause: str) -> CorruptIndexError:
    return CorruptIndexError(f"{path}: damaged ({cause}); {REMEDY}")


def _fields_of(version: int) -> list[dataclasses.Field[Any]]:
    return [
        f
        for f in dataclasses.fields(Manifest)
        if f.metadata.get("since", 1) <= version
        and f.name not in ("format_version", "tokenizer_json")
    ]


def _default(f: dataclasses.Field[Any]) -> object:
    return f.default if f.default_factory is dataclasses.MISSING else f.default_factory()


def _dump(record: dict[str, Any]) -> bytes:
    return json.dumps(record, indent=2).encode() + b"\n"


def _checksum(record: dict[str, Any]) -> str:
    return f"{zlib.crc32(json.dumps(record, sort_keys=True).encode()):08x}"
