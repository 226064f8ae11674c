"""Encoding a corpus while it is indexed, so that raw text gives both sides."""

import dataclasses
import json
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from twogti.errors import UsageError, warn
from twogti.files.source import StrPath
from twogti.indexing.progress import StepRunner
from twogti.indexing.text_copy import TextCopy
from twogti.store.manifest import Manifest
from twogti.text.encoder import DEFAULT_SCALE, Encoder, recipe_of
from twogti.text.files import encoded_chunks
from twogti.text.journal import journal_beside


class ModelRun:
    """A model at work on one corpus, which must first be read into `corpus`.

    Its vectors are kept beside the index, for another try, until `finishing` closes without an
    error. The caller holds the index's lock.
    """

    def __init__(self, encoder: Encoder, index: Path, scratch: Path, finishing: ExitStack) -> None:
        self.corpus = TextCopy(scratch / "text-to-encode")
        self.recipe: dict[str, Any] = dataclasses.asdict(recipe_of(encoder))
        self._encoder = encoder
        self._journal = finishing.enter_context(journal_beside(index.resolve()))
        self._resumed = 0

    def vectors(self, steps: StepRunner) -> Iterator[tuple[str, dict[str, int]]]:
        done = 0
        with steps.bar("Encoding") as advance:
            for chunk in encoded_chunks(self.corpus, self._encoder, self._journal):
                for record in map(json.loads, chunk.lines.splitlines()):
                    yield record["id"], record["vector"]
                done += chunk.texts
                self._resumed += chunk.texts * chunk.is_resumed
                advance(done / self.corpus.documents)

    def __str__(self) -> str:
        resumed = f"; {self._resumed:,} documents in an earlier run" if self._resumed else ""
        return f"encoded by {self._encoder.name}{resumed}"


def encoder_for_build(
    encoder: Encoder | StrPath | None, scale: float | None, **options: Any
) -> Encoder:
    if isinstance(encoder, Encoder):
        if given := [*options, *["scale"] * (scale is not None)]:
            raise UsageError(
                f"an Encoder has its own {given[0]}: give it there, and leave this one out"
            )
        return encoder
    if not encoder:
        raise UsageError("--encode needs a model: give --encoder with its name or its folder")
    return Encoder(encoder, scale=scale or DEFAULT_SCALE, **options)


def encoder_for_addition(
    manifest: Manifest, model: Encoder | StrPath | None, **running: Any
) -> Encoder:
    """Encodes as the index's documents were encoded. `model` says where the model is now."""
    model = model.name if isinstance(model, Encoder) else model
    if recipe := manifest.document_encoder:
        options = {name: value for name, value in recipe.items() if name != "model"}
        return Encoder(model or recipe["model"], **options, **running)
    model = model or manifest.encoder
    if not model:
        raise UsageError("the index names no model for --encode: give --encoder")
    scale = DEFAULT_SCALE if manifest.scale == 1 else manifest.scale
    warn(
        f"the index was built from ready vectors, and does not say how they were made. The new "
        f"documents are encoded by {model}, with its own settings and a scale of {scale:g}. If "
        "the others were not, encode these in the same way, and give them with --learned"
    )
    return Encoder(model, scale=scale, **running)
