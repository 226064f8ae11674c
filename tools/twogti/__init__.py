"""Fast exact and guided search for learned sparse retrieval.

The names in ``__all__`` are the public interface; every submodule is private.
"""

import importlib
from typing import TYPE_CHECKING

from twogti.errors import (
    CorruptIndexError,
    IncompatibleIndexError,
    IndexLockedError,
    InputError,
    TwogtiError,
    TwogtiWarning,
    UsageError,
)

if TYPE_CHECKING:
    from twogti.build import build_index
    from twogti.evaluation.evaluate import evaluate
    from twogti.evaluation.fusion import fuse
    from twogti.evaluation.tuning import Tuning, tune
    from twogti.exchange.export import ExportReport, export_index
    from twogti.experiment.study import run_experiment
    from twogti.index import Index
    from twogti.indexing.report import BuildReport
    from twogti.indexing.writer import Writer
    from twogti.integrations.pyserini import ImpactSearcher
    from twogti.integrations.pyterrier import pyterrier_indexer, pyterrier_retriever
    from twogti.search.explain import Explanation
    from twogti.search.filter import Filter
    from twogti.search.results import Hit
    from twogti.store.copying import copy_index
    from twogti.store.integrity import describe_index, verify_index
    from twogti.text.encoder import Encoder
    from twogti.text.files import encode
    from twogti.workload import generate_workload

    __version__: str

__all__ = [
    "BuildReport",
    "CorruptIndexError",
    "Encoder",
    "Explanation",
    "ExportReport",
    "Filter",
    "Hit",
    "ImpactSearcher",
    "IncompatibleIndexError",
    "Index",
    "IndexLockedError",
    "InputError",
    "Tuning",
    "TwogtiError",
    "TwogtiWarning",
    "UsageError",
    "Writer",
    "build_index",
    "copy_index",
    "describe_index",
    "encode",
    "evaluate",
    "export_index",
    "fuse",
    "generate_workload",
    "pyterrier_indexer",
    "pyterrier_retriever",
    "run_experiment",
    "tune",
    "verify_index",
]

# Each is imported on first use, so that no one waits for libraries that they do not need.
_HOMES = {
    "BuildReport": "indexing.report",
    "Encoder": "text.encoder",
    "Explanation": "search.explain",
    "ExportReport": "exchange.export",
    "Filter": "search.filter",
    "Hit": "search.results",
    "ImpactSearcher": "integrations.pyserini",
    "Index": "index",
    "Tuning": "evaluation.tuning",
    "Writer": "indexing.writer",
    "build_index": "build",
    "copy_index": "store.copying",
    "describe_index": "store.integrity",
    "encode": "text.files",
    "evaluate": "evaluation.evaluate",
    "export_index": "exchange.export",
    "fuse": "evaluation.fusion",
    "generate_workload": "workload",
    "pyterrier_indexer": "integrations.pyterrier",
    "pyterrier_retriever": "integrations.pyterrier",
    "run_experiment": "experiment.study",
    "tune": "evaluation.tuning",
    "verify_index": "store.integrity",
}

if not TYPE_CHECKING:  # a type checker would take any name for valid

    def __getattr__(name):
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("twogti")
        if name not in _HOMES:
            raise AttributeError(f"module 'twogti' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"twogti.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__():
        return sorted({*globals(), *_HOMES, "__version__"})
