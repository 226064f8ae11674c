"""Encoding a corpus while it is indexed, so that raw text gives both sides."""

from collections.abc import Generator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from twogti.errors import InputError, UsageError, warn
from twogti.indexing.progress import StepRunner
from twogti.indexing.text_copy import TextCopy
from twogti.records.named_rows import Block, NamedRows
from twogti.store.manifest import Manifest
from twogti.text.corpus_run import CorpusRun
from twogti.text.encoder import DEFAULT_SCALE, Encoder, document_record, full_name, recorded_name
from twogti.text.journal import journal_beside

_RECORDED_OPTIONS = ("scale", "top_k", "max_length", "precision")


class ModelRun:
    """A model at work on one corpus, which must first be read into `corpus`.

    Its vectors are kept beside the index, for another try, until `finishing` closes without an
    error. The caller holds the index's lock.
    """

    def __init__(self, encoder: Encoder, index: Path, scratch: Path, finishing: ExitStack) -> None:
        self.corpus = TextCopy(scratch / "text-to-encode")
        self._encoder = encoder
        self._run = CorpusRun(encoder, finishing.enter_context(journal_beside(index.resolve())))
        # Taken now, since the model's files may change in the hours that follow.
        self.recipe = document_record(encoder) | {"backend": self._run.encoding.backend}

    def vectors(self, steps: StepRunner) -> NamedRows:
        def blocks() -> Generator[Block, None, None]:
            for ids, vectors in self._run.chunks(
                self.corpus,
                self.corpus.documents,
                progress=steps.visible,
                remedy=". To search all of a long text, build the index with --passages",
            ):
                yield ids, vectors.starts, vectors.terms, vectors.weights

        return NamedRows(self._run.encoding.terms(), blocks())

    def __str__(self) -> str:
        count = self._run.resumed
        resumed = f"; {count:,} documents in an earlier run" if count else ""
        return f"encoded by {self._encoder.name}{resumed}"


def encoder_for_build(model: Any, scale: float | None, threads: int, **options: Any) -> Encoder:
    if isinstance(model, Encoder):
        if given := [*options, *["scale"] * (scale is not None)]:
            raise UsageError(
                f"an Encoder has its own {given[0]}: give it there, and leave this one out"
            )
        return model
    if not model:
        raise UsageError("--encode needs a model: give --encoder with its name or its folder")
    return Encoder(model, scale=scale or DEFAULT_SCALE, threads=threads, **options)


def encoder_for_addition(manifest: Manifest, model: Any, **running: Any) -> Encoder:
    """Encodes as the index's documents were encoded. A `model` is taken as given."""
    model = model.name if isinstance(model, Encoder) else model
    if recipe := manifest.document_encoder:
        options = {name: recipe[name] for name in _RECORDED_OPTIONS if name in recipe}
        return Encoder(model or _unchanged(recipe["model"], recipe), **options, **running)
    if not (model or manifest.encoder):
        raise UsageError("the index names no model for --encode: give --encoder")
    model = model or _unchanged(manifest.encoder or "", manifest.encoder_version)
    scale = DEFAULT_SCALE if manifest.scale == 1 else manifest.scale
    warn(
        f"the index was built from ready vectors, and does not say how they were made. The new "
        f"documents are encoded by {full_name(model)}, with its own settings and a scale of "
        f"{scale:g}. If the others were not, encode these in the same way, and give them with "
        "--learned"
    )
    return Encoder(model, scale=scale, **running)


def _unchanged(name: str, version: dict[str, Any]) -> str:
    if (found := recorded_name(name, version)) is None:
        raise InputError(
            f"{name}: the model has changed since the index was built, and scores of two models do "
            "not compare. Build the index again, or name the model to use with --encoder"
        )
    return found
