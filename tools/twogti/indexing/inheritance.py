"""What a build takes over from a source that was an index: twogti's, or a merged collection.

The options that the user gives win, or are refused if the source's weights can't follow them.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from twogti.errors import InputError, UsageError, warn
from twogti.files.source import StrPath
from twogti.indexing.options import BuildOptions
from twogti.indexing.sides import Documents, paths_of
from twogti.store.folder import is_index, read_manifest
from twogti.store.manifest import Manifest

_BM25_DEFAULTS: dict[str, Any] = {"k1": 0.9, "b": 0.4, "idf": "lucene", "bm25_scale": 50.0}
_SCORER_FLAGS = {"--bm25-k1": "k1", "--bm25-b": "b", "--idf": "idf", "--bm25-scale": "bm25_scale"}


def origin_of(source: Documents | None) -> Manifest | None:
    """The source's manifest, if it is a twogti index."""
    return next((read_manifest(path) for path in paths_of(source) if is_index(path)), None)


def inheriting(options: BuildOptions, origin: Manifest) -> BuildOptions:
    """The options of a build whose documents are those of the index `origin`."""
    is_copy = _is_copy(options)
    fields = options.filter_fields or origin.filter_fields
    is_kept = not options.store and {*fields} <= {*origin.filter_fields}
    if origin.passage_tokens and not (is_copy and (origin.store or is_kept)):
        raise UsageError("an index of passages is taken as it is; for more, index the text again")
    if is_copy and origin.filter_fields and not (origin.store or is_kept):
        raise UsageError("the source index keeps only its filter fields; give --text for others")
    if is_copy and origin.has_learned and origin.has_bm25 and origin.fill != "zero":
        if options.fill not in (None, origin.fill):
            raise UsageError("the source index is filled already; give --text or --bm25 to --fill")
        if options.prune and origin.keep_bm25_only:
            warn(
                "the source index keeps BM25-only postings, so pruned ones stay too, with their "
                "filled tf. Give --text or --bm25 to drop those that the text lacks"
            )
    return replace(
        options,
        store=options.store or origin.store,
        filter_fields=fields,
        transform=options.transform or origin.transform,
        keep_bm25_only=options.keep_bm25_only or origin.keep_bm25_only,
        fill=None if is_copy and options.fill == origin.fill else options.fill,
    )


def inherited(options: BuildOptions, origin: Manifest) -> dict[str, Any]:
    """The fields of the new manifest that stay as in `origin`, so that `add` goes on as there."""
    names, rules = ["schema", "named_fields"] * _is_copy(options), []
    if options.learned is not None or not origin.has_learned:  # else only BM25 is taken from it
        rules = origin.prune.split()
        if not options.encoder:
            names += ["encoder", "encoder_version", "document_encoder"]
        if _is_copy(options) and options.fill is None:
            names += ["fill", "fill_ratio", "alignment", "bm25_impacts"]
    prune = " ".join([*rules, options.prune or ""]).strip()
    return {name: getattr(origin, name) for name in names} | {"prune": prune}


def bm25_settings(
    options: BuildOptions, origin: Manifest | None, merged: StrPath | None
) -> dict[str, Any]:
    """`merged` is the collection that the BM25 side comes from, if it does from one."""
    found = _BM25_DEFAULTS
    if origin and origin.has_bm25 and not (origin.bm25_impacts and options.text is not None):
        found = {name: getattr(origin, name) for name in found}
    elif merged and (file := Path(f"{merged}.scorer")).is_file():
        found = found | _read_scorer(file)
    return {
        name: usual if (given := getattr(options, name)) is None else type(usual)(given)
        for name, usual in found.items()
    }


def _is_copy(options: BuildOptions) -> bool:
    return options.text is None and (options.learned is None or options.bm25 is None)


def _read_scorer(file: Path) -> dict[str, Any]:
    """An export writes it, as flags of the PISA tools."""
    words = file.read_text(errors="replace").split()
    try:
        given = zip(map(_SCORER_FLAGS.__getitem__, words[::2]), words[1::2], strict=True)
        found = {name: type(_BM25_DEFAULTS[name])(value) for name, value in given}
        BuildOptions(bm25=file, **found)  # it checks the ranges
    except (KeyError, ValueError):
        raise InputError(
            f"{file}: these are not BM25's settings; export the collection again, or remove it"
        ) from None
    return found
