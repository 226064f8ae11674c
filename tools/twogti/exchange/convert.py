"""From the sources of an index to a PISA collection: a build and an export, in one step."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from twogti.build import build_index
from twogti.errors import UsageError, warn
from twogti.exchange.export import ExportReport, check_call, export_index, pisa_basename
from twogti.files.source import StrPath
from twogti.indexing.report import BuildReport

_QUERY_SCALE = 100  # as for documents
# What these add to an index, a PISA collection has no place for.
_ONLY_FOR_AN_INDEX = {
    "store": False,
    "filter_fields": None,
    "approximate": False,
    "encoding": "tiled",
    "shards": 1,
    "scheduler": None,
}


def convert(
    output: StrPath,
    *,
    queries: Mapping[str, Any] | None = None,
    query_scale: float | None = None,
    side: str | None = None,
    rescale: bool = False,
    **options: Any,
) -> tuple[BuildReport, ExportReport]:
    """`options` are those of `build_index`, and the others those of `export_index`."""
    basename = Path(pisa_basename(output))
    check_call("pisa", side, rescale, queries, query_scale)
    has_learned = options.get("learned") is not None or options.get("encode")
    has_no_tf = options.get("bm25_impacts") or options.get("fill") == "scaled-weight"
    if has_learned and has_no_tf and side in (None, "merged"):
        raise UsageError(
            "a merged collection holds tf, which --fill scaled-weight and --bm25-impacts do not "
            "give; choose another --fill, write one --side, or keep an index with `twogti index`"
        )
    for name, default in _ONLY_FOR_AN_INDEX.items():
        if options.pop(name, default) != default:
            warn(f"--{name.replace('_', '-')} changes nothing in a PISA collection")
    if queries and query_scale is None and any(map(_has_fraction, queries.values())):
        warn(f"PISA's queries have whole weights, so these are multiplied by {_QUERY_SCALE}")
        query_scale = _QUERY_SCALE

    # Its name is always the same, so that an encoding that was interrupted can go on.
    index = basename.with_name(f".{basename.name}.index")
    options["replace"] = True
    built = build_index(index, **options)
    try:
        return built, export_index(
            index,
            output,
            "pisa",
            side=side,
            rescale=rescale,
            queries=queries,
            query_scale=query_scale,
        )
    finally:
        shutil.rmtree(index, ignore_errors=True)


def _has_fraction(query: object) -> bool:
    return isinstance(query, Mapping) and any(weight % 1 for weight in query.values())
