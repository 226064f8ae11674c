"""Turns a checkpoint into the files that `OnnxNetwork` maps.

The graph takes one text's token numbers and positions, and ends before the vocabulary's matrix.
That last layer is `_core.Head`'s, whose three arrays are kept beside the graph.
"""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twogti import _core
from twogti.errors import InputError
from twogti.text.architectures import Architecture
from twogti.text.onnx_file import Graph
from twogti.text.tensors import Tensors

PREPARATION_VERSION = 3  # raise it when these files, or `Head.pack`, change
GRAPH_FILE = "graph.onnx"
HEAD_FILES = ("matrix.npy", "biases.npy", "packed.npy")

_OLDER_NAMES = {"weight": "gamma", "bias": "beta"}  # of a layer norm's weights
# Without VNNI, the runtime adds two products of bytes in 16 bits, which 8-bit weights would pass.
_LARGEST_INT8_WEIGHT = 64
_TINY = np.float32(1e-20)  # keeps a row of zeros from being divided by zero

Floats = NDArray[np.float32]


def prepare(
    folder: Path, model: str, tensors: Tensors, sizes: Architecture, precision: str
) -> None:
    with (folder / "arrays.bin").open("wb") as arrays:
        graph = Graph(arrays)
        states = _Builder(graph, model, tensors, sizes, precision).network(folder)
    (folder / GRAPH_FILE).write_bytes(graph.to_bytes(states))


class _Builder:
    """Each method adds nodes to the graph, and gives the name of their result."""

    def __init__(
        self, graph: Graph, model: str, tensors: Tensors, sizes: Architecture, precision: str
    ) -> None:
        self._graph, self._model, self._tensors, self._sizes = graph, model, tensors, sizes
        self._is_int8 = precision == "int8"

    def network(self, folder: Path) -> str:
        sizes, family = self._sizes, self._sizes.family
        states = self._embeddings(self._save_head(folder))
        for number in range(sizes.layers):
            states = self._layer(states, [f"{family.layers}.{number}.{n}" for n in family.layer])
        transform, norm = family.head[:2]
        matrix, bias = self._affine(transform, sizes.width)
        # This product is always in floats: it is small, and would double a small model's error.
        product = self._graph.node("MatMul", states, self._graph.constant(matrix.T))
        states = self._activated(product, bias, sizes.head_activation)
        return self._normed(states, norm)

    def _save_head(self, folder: Path) -> str:
        """Gives the word embeddings, which most models use as the head's matrix too."""
        width, (*_, decoder, head) = self._sizes.width, self._sizes.family.head
        own, shared = f"{decoder}.weight", "embeddings.word_embeddings.weight"
        # Of two weights that are tied, a checkpoint may hold either.
        if self._sizes.is_tied and not self._has(own):
            own = shared
        elif self._sizes.is_tied and not self._has(shared):
            shared = own
        matrix = self._weight(own, None, width)
        bias = f"{decoder}.bias" if self._has(f"{decoder}.bias") else f"{head}.bias"
        arrays = matrix, self._weight(bias, len(matrix)), _core.Head.pack(matrix)
        for name, array in zip(HEAD_FILES, arrays, strict=True):
            np.save(folder / name, array)
        if own != shared:
            return self._graph.constant(self._weight(shared, len(matrix), width))
        file = folder / HEAD_FILES[0]
        return self._graph.constant_in(file, file.stat().st_size - matrix.nbytes, matrix)

    def _embeddings(self, words: str) -> str:
        graph, width = self._graph, self._sizes.width
        places = self._weight("embeddings.position_embeddings.weight", None, width)
        if self._sizes.name != "distilbert":  # a lone text is all of the first type
            places += self._weight("embeddings.token_type_embeddings.weight", None, width)[0]
        of_tokens = graph.node("Gather", words, graph.input("tokens"))
        of_places = graph.node("Gather", graph.constant(places), graph.input("positions"))
        return self._normed(graph.node("Add", of_tokens, of_places), "embeddings.LayerNorm")

    def _layer(self, states: str, names: list[str]) -> str:
        *attending, mix, first_norm, wider, narrower, second_norm = names
        graph, sizes = self._graph, self._sizes
        matrices, biases = zip(
            *(self._affine(name, sizes.width) for name in attending), strict=True
        )
        attended = graph.node(
            "MultiHeadAttention",
            *(self._product(states, matrix) for matrix in matrices),
            graph.constant(np.concatenate(biases)),
            num_heads=sizes.heads,
        )
        matrix, bias = self._affine(mix, sizes.width)
        mixed = graph.node("Add", self._product(attended, matrix), graph.constant(bias))
        states = self._normed(graph.node("Add", mixed, states), first_norm)
        matrix, bias = self._affine(wider, None)
        wide = self._activated(self._even_product(states, matrix), bias, sizes.activation)
        matrix, bias = self._affine(narrower, sizes.width, len(bias))
        narrow = graph.node("Add", self._even_product(wide, matrix), graph.constant(bias))
        return self._normed(graph.node("Add", narrow, states), second_norm)

    def _activated(self, product: str, bias: Floats, operator: str) -> str:
        graph = self._graph
        if operator == "Relu":
            return graph.node(operator, graph.node("Add", product, graph.constant(bias)))
        return graph.node(operator, product, graph.constant(bias))

    def _product(self, states: str, matrix: Floats) -> str:
        graph = self._graph
        if not self._is_int8:
            return graph.node("MatMul", states, graph.constant(matrix.T))
        steps = np.maximum(np.abs(matrix).max(axis=1), _TINY) / _LARGEST_INT8_WEIGHT
        rounded = np.rint(matrix.T / steps).astype(np.int8)
        return graph.node("DynamicQuantizeMatMul", states, *map(graph.constant, (rounded, steps)))

    def _even_product(self, states: str, matrix: Floats) -> str:
        """In int8, the runtime rounds a whole text by one step, which its largest number sets.

        Around the wide layer, a few tokens such as [SEP] have huge numbers. Bringing each position
        to the same size first cuts DistilBERT's error to a third.
        """
        if not self._is_int8:
            return self._product(states, matrix)
        graph = self._graph
        peaks = graph.node("ReduceMax", graph.node("Abs", states), graph.constant(np.array([-1])))
        peaks = graph.node("Add", peaks, graph.constant(np.array(_TINY)))
        return graph.node("Mul", self._product(graph.node("Div", states, peaks), matrix), peaks)

    def _normed(self, states: str, name: str) -> str:
        weights = (self._weight(f"{name}.{kind}", self._sizes.width) for kind in ("weight", "bias"))
        constants = map(self._graph.constant, weights)
        return self._graph.node(
            "LayerNormalization", states, *constants, epsilon=self._sizes.epsilon
        )

    def _affine(self, name: str, outputs: int | None, inputs: int = 0) -> tuple[Floats, Floats]:
        matrix = self._weight(f"{name}.weight", outputs, inputs or self._sizes.width)
        return matrix, self._weight(f"{name}.bias", len(matrix))

    def _has(self, name: str) -> str | None:
        """The checkpoint's name for that weight."""
        module, _, kind = name.rpartition(".")
        endings = (name, f"{module}.{_OLDER_NAMES[kind]}")
        names = (start + end for start in (f"{self._sizes.name}.", "") for end in endings)
        return next(filter(self._tensors.__contains__, names), None)

    def _weight(self, name: str, *shape: int | None) -> NDArray[Any]:
        """None stands for any size."""
        if (found := self._has(name)) is None:
            raise InputError(
                f"{self._model}: not a masked language model: it lacks {name}. Use a SPLADE-style "
                "model"
            )
        array = self._tensors[found]
        sizes = zip(shape, array.shape, strict=False)
        if array.ndim != len(shape) or not array.size or any(n not in (None, m) for n, m in sizes):
            raise InputError(
                f"{self._model}: its weights do not fit its config.json: {found} has the shape "
                f"{array.shape}"
            )
        return array
