"""The choice between ONNX Runtime and torch for a network."""

import importlib.util
import platform
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twogti.errors import TwogtiError, UsageError, check_name
from twogti.resources import thread_count
from twogti.text.model_files import NeedsTorch
from twogti.text.routes import Route
from twogti.text.weighing import Weigher

BACKENDS = ("auto", "onnx", "torch")
PRECISIONS = ("float32", "int8")

_EXTRA = "install twogti with its extra, as in pip install '.[encode]'"


@dataclass(frozen=True, kw_only=True)
class Running:
    """How a network is to run."""

    backend: str
    precision: str
    device: str | None
    batch_size: int
    threads: int | None

    def __post_init__(self) -> None:
        check_name("backend", self.backend, BACKENDS)
        check_name("precision", self.precision, PRECISIONS)
        thread_count(self.threads)
        if self.backend == "onnx" and not self._is_on_cpu:
            raise UsageError(f"the backend onnx runs on the CPU, not on the device {self.device!r}")
        if self.precision == "int8" and (self.backend == "torch" or not self._is_on_cpu):
            raise UsageError("int8 runs only on the CPU, with the backend onnx")

    def load(
        self, route: Route, loaded: dict[object, Any], max_length: int | None, max_terms: int | None
    ) -> Weigher:
        cause = f"the device {self.device!r}" if self.backend == "auto" else "the backend torch"
        must_be_onnx = self.backend == "onnx" or self.precision == "int8"
        if must_be_onnx or not self._prefers_torch(route):
            from twogti.text.onnx_network import OnnxNetwork

            try:
                threads = thread_count(self.threads)
                return OnnxNetwork(
                    route, loaded, max_length=max_length, precision=self.precision, threads=threads
                )
            except NeedsTorch as error:
                if must_be_onnx:
                    raise
                cause = f"{error}. It"
        try:
            from twogti.text.torch_network import TorchNetwork
        except ImportError as error:
            raise TwogtiError(f"{cause} needs {error.name}: {_EXTRA}") from None
        return TorchNetwork(
            route,
            loaded,
            max_length=max_length,
            device=self.device,
            batch_size=self.batch_size,
            max_terms=max_terms,
        )

    @property
    def _is_on_cpu(self) -> bool:
        return str(self.device or "cpu").partition(":")[0] == "cpu"

    def _prefers_torch(self, route: Route) -> bool:
        if self.backend == "torch" or not self._is_on_cpu:
            return True
        # A GPU repays torch's slow start for a corpus, but not for a few queries.
        return self.device is None and route.task == "document" and _torch_has_a_gpu()


def _torch_has_a_gpu() -> bool:
    """Importing torch takes seconds, so it is asked only where a GPU's driver shows."""
    drivers = map(Path, ("/dev/nvidiactl", "/dev/dxg", "/dev/kfd"))  # NVIDIA's, WSL's and AMD's
    if not (platform.system() == "Darwin" or any(map(Path.exists, drivers))):
        return False
    if not all(map(importlib.util.find_spec, ("torch", "sentence_transformers"))):
        return False
    from twogti.text.torch_network import best_device

    return best_device() != "cpu"
