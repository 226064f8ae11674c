"""Runs a masked language model on ONNX Runtime, with our own last layer.

Each text runs alone, on one thread. So nothing is padded, and a vector depends on no other text.
"""

import os
import shutil
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from twogti import _core
from twogti.errors import InputError, TwogtiError
from twogti.text.architectures import read_architecture
from twogti.text.model_cache import cached_folder, file_digest
from twogti.text.model_files import NeedsTorch, find_file, read_object, weight_files
from twogti.text.model_tokenizer import ModelTokenizer, tokenizer_arguments
from twogti.text.preparation import GRAPH_FILE, HEAD_FILES, PREPARATION_VERSION, prepare
from twogti.text.routes import POOLING, Route, network_settings, predicts_tokens
from twogti.text.tensors import Tensors
from twogti.text.weighing import Weighed

if TYPE_CHECKING:
    from concurrent.futures import Future

_TEXTS_AHEAD = 16  # for each thread, so that none waits while the caller works on a chunk
_LOGARITHMS = {"relu": 1, "log1p_relu": 2}
_FOLLOWED_TOKENIZER_ARGUMENTS = {"model_max_length", "do_lower_case", "add_prefix_space"}
_USUAL_PROCESSING = [("padding", True), ("truncation", True), ("truncation", "longest_first")]


class OnnxModel:
    """A prepared network. One serves both routes of a model that has no router."""

    def __init__(self, model: str, folder: str, precision: str) -> None:
        self._name, self._sizes = model, read_architecture(model, folder)
        if not (files := weight_files(model, folder)):
            if not (weight_files(model, folder, "pytorch_model.bin") or _is_adapter(model, folder)):
                raise InputError(f"{model}: it has no weights, such as model.safetensors")
            raise NeedsTorch(model, "it has no model.safetensors, which `save_pretrained` writes")

        def prepared() -> Path:
            key = PREPARATION_VERSION, precision, self._sizes, list(map(file_digest, files))
            return cached_folder(
                key, lambda empty: prepare(empty, model, Tensors(files), self._sizes, precision)
            )

        place = prepared()
        try:
            self._open(place)
        except TwogtiError:  # something has damaged the cache
            shutil.rmtree(place, ignore_errors=True)
            self._open(prepared())
        screens, forced = _core.Head.screens(), os.environ.get("TWOGTI_ISA")
        self._screen = forced if forced in screens else screens[-1]

    def weigh(self, ids: list[int], sums: bool, logarithms: int) -> tuple[Any, Any]:
        tokens = np.array([ids], np.int64)
        if (padding := self._sizes.padding) is None:
            positions = np.arange(len(ids), dtype=np.int64)[None]
        else:
            positions = (tokens != padding).cumsum(1) * (tokens != padding) + padding
        try:
            [[states]] = self._session.run(None, {"tokens": tokens, "positions": positions})
            return self._head.weigh(states, sums, logarithms, self._screen)[:2]
        except Exception as error:  # the runtime's errors have no base of their own
            raise InputError(f"{self._name}: the model fails on a text: {error}") from None

    def _open(self, folder: Path) -> None:
        runtime = _runtime()
        options = runtime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.graph_optimization_level = runtime.GraphOptimizationLevel.ORT_DISABLE_ALL
        options.enable_mem_pattern = False  # it would keep a plan for each length of text
        options.log_severity_level = 4  # errors are raised, and need not be printed too
        try:
            self._head = _core.Head(*(np.load(folder / name, "r") for name in HEAD_FILES))
            self._session = runtime.InferenceSession(
                str(folder / GRAPH_FILE), options, providers=["CPUExecutionProvider"]
            )
        except Exception as error:
            raise TwogtiError(f"{folder}: cannot load {self._name} from here: {error}") from None


class OnnxNetwork:
    """One route. `loaded` has the models that the encoder's other route may have loaded."""

    backend = "onnx"
    terms_are_tokens = True

    def __init__(
        self,
        route: Route,
        loaded: dict[object, Any],
        *,
        max_length: int | None,
        precision: str,
        threads: int,
    ) -> None:
        self._pooling = _pooling_of(route)
        self._threads = threads
        key = route.model, route.parts[0].folder
        read_architecture(*key)  # its verdict says more than the tokeniser's
        self.reader = ModelTokenizer(route).reader_for_network(max_length)
        if key not in loaded:
            loaded[key] = OnnxModel(*key, precision)
        self._model: OnnxModel = loaded[key]

    def weigh(self, chunks: Iterable[list[str]]) -> Iterator[list[Weighed]]:
        chunks = iter(chunks)
        for chunk in chunks:
            if self._threads == 1 or len(chunk) == 1:  # one query is not worth starting a thread
                yield list(map(self._weigh, chunk))
            else:
                yield from self._weigh_in_threads(chunk, chunks)

    def _weigh_in_threads(
        self, first: list[str], rest: Iterator[list[str]]
    ) -> Iterator[list[Weighed]]:
        from concurrent.futures import ThreadPoolExecutor

        pool = ThreadPoolExecutor(self._threads, "twogti-encoder")
        begun: deque[list[Future[Weighed]]] = deque()
        chunk: list[str] | None = first
        failure = None
        try:
            while chunk is not None:
                begun.append([pool.submit(self._weigh, text) for text in chunk])
                while sum(map(len, begun)) - len(begun[0]) >= _TEXTS_AHEAD * self._threads:
                    yield _results(begun.popleft())
                try:
                    chunk = next(rest, None)
                except TwogtiError as error:  # what came before a fault in the corpus is kept
                    chunk, failure = None, error
            yield from map(_results, begun)
            if failure:
                raise failure
        finally:
            pool.shutdown(cancel_futures=True)

    def _weigh(self, text: str) -> Weighed:
        reading = self.reader.read(text)
        if not reading.ids:
            return Weighed(reading, [], [])
        terms, weights = self._model.weigh(reading.ids, *self._pooling)
        # A network may have more outputs than its tokeniser has tokens.
        count = terms.searchsorted(self.reader.size)
        return Weighed(reading, terms[:count].tolist(), weights[:count].tolist())


def _results(futures: "list[Future[Weighed]]") -> list[Weighed]:
    futures[-1].exception()  # waits once, rather than waking for each text
    return [future.result() for future in futures]


def _runtime() -> Any:
    """The only place that imports it. It starts its telemetry on import, unless told not to."""
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    try:
        import onnxruntime
    except ImportError as error:
        raise TwogtiError(
            f"cannot import ONNX Runtime ({error}); pip install onnxruntime"
        ) from None
    return onnxruntime


def _is_adapter(model: str, folder: str) -> bool:
    return find_file(model, folder, "adapter_config.json") is not None


def _pooling_of(route: Route) -> tuple[bool, int]:
    """Whether positions are summed, and how many logarithms are taken. It checks the route too."""
    first, *rest = route.parts
    kinds = [part.kind for part in rest]
    if not predicts_tokens(route, first) or (kinds != [POOLING] and (route.listed or kinds)):
        parts = ", ".join(part.kind for part in route.parts)
        raise NeedsTorch(route.model, f"its parts are {parts}, and not those of SPLADE")
    if route.listed and _is_adapter(route.model, first.folder):
        raise NeedsTorch(route.model, "it is an adapter for another model")
    if unusual := _unusual_settings(network_settings(route, first)):
        raise NeedsTorch(route.model, f"its settings have {unusual[0]}")
    path = find_file(route.model, rest[0].folder, "config.json") if rest else None
    settings = read_object(path)
    strategy = settings.get("pooling_strategy", "max")
    activation = str(settings.get("activation_function", "relu"))
    if strategy not in ("max", "sum") or activation not in _LOGARITHMS:
        raise NeedsTorch(route.model, f"it pools by {strategy} and {activation}")
    return strategy == "sum", _LOGARITHMS[activation]


def _unusual_settings(settings: dict[str, Any]) -> list[str]:
    """Those that could change the vectors, and that only the library follows."""
    whole = ("model_args", "model_kwargs", "config_args", "config_kwargs", "query_expansion")
    unusual = [name for name in (*whole, "tokenizer_name_or_path") if settings.get(name)]
    unusual += sorted(tokenizer_arguments(settings).keys() - _FOLLOWED_TOKENIZER_ARGUMENTS)
    for kind in ("text", "common"):
        for name, value in ((settings.get("processing_kwargs") or {}).get(kind) or {}).items():
            if name != "max_length" and (name, value) not in _USUAL_PROCESSING:
                unusual.append(f"{name} in processing_kwargs")
    return unusual
