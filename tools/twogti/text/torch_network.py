"""Runs a model with Sentence Transformers' `SparseEncoder`."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch
import transformers
from sentence_transformers import SparseEncoder
from sentence_transformers.sparse_encoder import modules

from twogti.errors import InputError, TwogtiError, UsageError
from twogti.locks import new_lock
from twogti.text.model_files import cannot_load, split_revision
from twogti.text.model_tokenizer import network_length
from twogti.text.routes import Route, fetch_settings, predicts_tokens
from twogti.text.weighing import TextReader, Weighed

_POSITIONS_POOLED_AT_ONCE = 32  # pooling copies its logits, which for all positions take gigabytes


class TorchModel:
    """A loaded model. One that the library saved serves both of its routes."""

    def __init__(self, route: Route, device: str | None) -> None:
        self.lock = new_lock()  # a tokeniser's truncation and padding are shared state
        self.checked = _check_parts(route, set())
        try:
            with _quiet():
                self.encoder = _load(route).float()
        except Exception as error:  # each of the libraries' file readers has errors of its own
            raise cannot_load(route.model, error) from None
        for module in self.encoder.modules():
            if isinstance(module, modules.SpladePooling):
                module.chunk_size = module.chunk_size or _POSITIONS_POOLED_AT_ONCE
        try:
            self.encoder.to(device or best_device())
        except (RuntimeError, AssertionError, ImportError) as error:
            raise UsageError(f"cannot use the device {device!r}: {error}") from None


class TorchNetwork:
    """One route. `loaded` has the models that the encoder's other route may have loaded."""

    backend = "torch"

    def __init__(
        self,
        route: Route,
        loaded: dict[object, Any],
        *,
        max_length: int | None,
        device: str | None,
        batch_size: int,
        max_terms: int | None,
    ) -> None:
        self._route, self._options = route, {"batch_size": batch_size, "max_active_dims": max_terms}
        self.terms_are_tokens = all(part.kind != "SparseAutoEncoder" for part in route.parts)
        key = TorchModel, route.model, None if route.listed else route.parts
        if key not in loaded:
            loaded[key] = TorchModel(route, device)
        self._model: TorchModel = loaded[key]
        with self._model.lock:
            self._model.checked = _check_parts(route, self._model.checked)
            self.reader = self._reader(max_length)

    def weigh(self, chunks: Iterable[list[str]]) -> Iterator[list[Weighed]]:
        return map(self._weigh, chunks)

    def _weigh(self, texts: list[str]) -> list[Weighed]:
        encoder = self._model.encoder
        with self._model.lock:
            if self.reader.length:  # version 5 of the library has one length for both routes
                self._first_module().max_seq_length = self.reader.length
            readings = list(map(self.reader.read, texts))
            try:
                rows = getattr(encoder, f"encode_{self._route.task}")(
                    texts,
                    **self._options,
                    convert_to_sparse_tensor=False,
                    save_to_cpu=True,
                    show_progress_bar=False,
                )
            except torch.cuda.OutOfMemoryError:
                raise TwogtiError(
                    f"{encoder.device} is out of memory; lower the batch size"
                ) from None
        if not rows.isfinite().all():
            raise InputError("the model gives weights that are not finite; its files are damaged")
        # A network may have more outputs than its tokeniser has tokens.
        rows = rows[:, : self.reader.size] if self.terms_are_tokens else rows
        weighed = []
        for reading, row in zip(readings, rows, strict=True):
            [terms] = (row if reading.ids else row[:0]).nonzero(as_tuple=True)
            weighed.append(Weighed(reading, terms.tolist(), row[terms].tolist()))
        return weighed

    def _first_module(self) -> Any:
        first, branch = self._model.encoder[0], self._route.branch
        return first if branch is None else first.sub_modules[branch][0]

    def _reader(self, max_length: int | None) -> TextReader:
        """It sets the route's length too."""
        route, first = self._route, self._first_module()
        tokenizer, room, length = first.tokenizer, None, None
        if len(tokenizer) <= len(tokenizer.all_special_ids):
            raise InputError(
                f"{route.model}: the tokeniser's files are missing; save them beside the model"
            )
        if isinstance(first, modules.Transformer):
            added = tokenizer.num_special_tokens_to_add()
            length = network_length(route, max_length, added)
            setattr(first, f"{route.task}_length", length)
            if max_length is not None:
                for kind in ("text", "common"):  # these would win over that
                    first.processing_kwargs.get(kind, {}).pop("max_length", None)
            room = length - added
        return TextReader(
            cut=lambda text: tokenizer.encode(text, add_special_tokens=False, verbose=False),
            token=tokenizer.convert_ids_to_tokens,
            size=len(tokenizer),
            unknown=tokenizer.unk_token_id,
            special=frozenset(tokenizer.all_special_ids),
            prompt=route.prompt,
            room=room,
            length=length,
            keeps_end=tokenizer.truncation_side == "left",
        )


def _load(route: Route) -> Any:
    """A model's own code is never run."""
    name, revision = split_revision(route.model)
    if route.listed:
        where = {"revision": revision, "local_files_only": Path(name).is_dir()}
        return SparseEncoder(name, device="cpu", trust_remote_code=False, **where)
    # Left to itself, the library puts an untrained layer on a model of a class that it does not
    # know for a masked language model.
    first, *rest = route.parts
    part = {"subfolder": first.folder, "revision": revision, "trust_remote_code": False}
    network = modules.Transformer(
        name,
        transformer_task="fill-mask",
        model_kwargs=dict(part),
        processor_kwargs=dict(part),
        config_kwargs=dict(part),
    )
    pooling = modules.SpladePooling.load(name, rest[0].folder, revision=revision) if rest else None
    parts = [network, pooling or modules.SpladePooling()]
    return SparseEncoder(modules=parts, device="cpu", local_files_only=True)


def _check_parts(route: Route, checked: set[str]) -> set[str]:
    """The libraries fill a missing weight with random numbers. Adds to the `checked` folders."""
    name, revision = split_revision(route.model)
    folders = set(fetch_settings(route))
    for folder in {part.folder for part in route.parts if predicts_tokens(route, part)} - checked:
        where = {"subfolder": folder, "revision": revision}
        try:
            with _quiet():
                _, loading = transformers.AutoModelForMaskedLM.from_pretrained(
                    name, **where, trust_remote_code=False, output_loading_info=True
                )
        except Exception as error:
            raise cannot_load(route.model, error) from None
        if missing := sorted(loading["missing_keys"]):
            raise InputError(
                f"{route.model}: not a masked language model: it lacks {missing[0]}, which would "
                "be random. Use a SPLADE-style model"
            )
    return checked | folders


@contextmanager
def _quiet() -> Iterator[None]:
    """Hides BERT checkpoints' table of unused weights, and keeps progress bars out of logs."""
    their_logging = transformers.utils.logging
    logger = logging.getLogger("sentence_transformers")
    verbosity, level = their_logging.get_verbosity(), logger.level
    hide_bars = their_logging.is_progress_bar_enabled() and not sys.stderr.isatty()
    their_logging.set_verbosity_error()
    logger.setLevel(logging.ERROR)
    if hide_bars:
        their_logging.disable_progress_bar()
    try:
        yield
    finally:
        their_logging.set_verbosity(verbosity)
        logger.setLevel(level)
        if hide_bars:
            their_logging.enable_progress_bar()


def best_device() -> str:
    if torch.cuda.is_available():
        return "cuda"
    return "mps" if torch.backends.mps.is_available() else "cpu"
