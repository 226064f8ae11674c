"""Makes PyTerrier's objects. It is an extra, so it is imported only when one is asked for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Unpack

from twogti.files.source import StrPath
from twogti.index import Index
from twogti.search.settings import Options
from twogti.store.where import Where

if TYPE_CHECKING:
    from twogti.integrations.pyterrier_stages import Indexer, Retriever


def pyterrier_retriever(
    index: Index | StrPath,
    num_results: int = 1000,
    method: str | None = None,
    *,
    where: Where | None = None,
    fields: Sequence[str] | None = None,
    **options: Unpack[Options],
) -> Retriever:
    """A transformer that searches for `query_toks` or `query`, or re-ranks if given `docno` too.

    It keeps only documents that match `where`, and adds a column for each of the stored `fields`.
    """
    from twogti.integrations.pyterrier_stages import Retriever

    return Retriever(index, num_results, method, where=where, fields=fields, **options)


def pyterrier_indexer(path: StrPath, **build_options: Any) -> Indexer:
    """An indexer of records with `docno`, and `toks`, `text` or both.

    It takes the options of `build_index`, and its `index` method returns the `Index`, which is
    also a `pt.Artifact`.
    """
    from twogti.integrations.pyterrier_stages import Indexer

    return Indexer(path, **build_options)
