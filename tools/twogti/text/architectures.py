"""The masked language models that run without torch, and how their checkpoints name things."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twogti.errors import InputError
from twogti.text.model_files import NeedsTorch, find_file, read_object


@dataclass(frozen=True)
class Family:
    """Each of the last three gives the names of weights, in the order in which they are used."""

    sizes: tuple[str, str, str, str]  # in config.json: width, layers, heads and activation
    layers: str
    layer: tuple[str, ...]  # query, key, value, their mix, a norm; wider, narrower, a norm
    head: tuple[str, ...]  # a linear layer, a norm, the vocabulary's matrix, and its other bias


_BERT_SIZES = ("hidden_size", "num_hidden_layers", "num_attention_heads", "hidden_act")
_BERT_LAYER = (
    *("attention.self.query", "attention.self.key", "attention.self.value"),
    *("attention.output.dense", "attention.output.LayerNorm"),
    *("intermediate.dense", "output.dense", "output.LayerNorm"),
)
_DISTILBERT_LAYER = (
    *("attention.q_lin", "attention.k_lin", "attention.v_lin", "attention.out_lin"),
    *("sa_layer_norm", "ffn.lin1", "ffn.lin2", "output_layer_norm"),
)
_BERT_HEAD = (".transform.dense", ".transform.LayerNorm", ".decoder", "")
_FAMILIES = {
    "bert": Family(
        _BERT_SIZES, "encoder.layer", _BERT_LAYER, tuple(f"cls.predictions{n}" for n in _BERT_HEAD)
    ),
    "roberta": Family(
        _BERT_SIZES,
        "encoder.layer",
        _BERT_LAYER,
        ("lm_head.dense", "lm_head.layer_norm", "lm_head.decoder", "lm_head"),
    ),
    "distilbert": Family(
        ("dim", "n_layers", "n_heads", "activation"),
        "transformer.layer",
        _DISTILBERT_LAYER,
        ("vocab_transform", "vocab_layer_norm", "vocab_projector", "vocab_projector"),
    ),
}
# The runtime's operator for each, which adds the bias too.
_ACTIVATIONS = {
    "gelu": "BiasGelu",
    "gelu_new": "FastGelu",
    "gelu_fast": "FastGelu",
    "gelu_pytorch_tanh": "FastGelu",
    "relu": "Relu",
}


@dataclass(frozen=True)
class Architecture:
    """All that config.json says about the network's sums."""

    name: str
    width: int
    layers: int
    heads: int
    activation: str
    epsilon: float
    is_tied: bool  # the vocabulary's matrix is the table of word embeddings
    padding: int | None  # RoBERTa counts positions from this token's number, and skips the token

    @property
    def family(self) -> Family:
        return _FAMILIES[self.name]

    @property
    def head_activation(self) -> str:
        return "BiasGelu" if self.name == "roberta" else self.activation


def read_architecture(model: str, folder: str) -> Architecture:
    path = find_file(model, folder, "config.json")
    if path is None:
        raise InputError(f"{model}: not a model: it has no {Path(folder, 'config.json')}")
    config = read_object(path)
    name = str(config.get("model_type"))
    if name not in _FAMILIES:
        raise NeedsTorch(model, f"its type is {name!r}, and not BERT, DistilBERT or RoBERTa")
    *sizes, activation_key = _FAMILIES[name].sizes
    activation = str(config.get(activation_key, "gelu"))
    usual = {
        "position_embedding_type": "absolute",
        "is_decoder": False,
        "quantization_config": None,
    }
    if unusual := [key for key in usual if config.get(key) not in (None, usual[key])]:
        raise NeedsTorch(model, f"its config.json sets {unusual[0]}")
    if activation not in _ACTIVATIONS:
        raise NeedsTorch(model, f"its activation is {activation!r}")

    def number(key: str, default: Any, least: int = 1) -> Any:
        value = config.get(key, default)
        if not isinstance(value, type(default)) or value < least:
            raise InputError(f"{path}: {key} cannot be {value!r}")
        return value

    defaults = (768, 6 if name == "distilbert" else 12, 12)
    width, layers, heads = map(number, sizes, defaults)
    if width % heads:
        raise InputError(f"{path}: a width of {width} cannot be shared among {heads} heads")
    return Architecture(
        name,
        width,
        layers,
        heads,
        _ACTIVATIONS[activation],
        epsilon=1e-12 if name == "distilbert" else number("layer_norm_eps", 1e-12, 0),
        is_tied=bool(config.get("tie_word_embeddings", True)),
        padding=number("pad_token_id", 1, 0) if name == "roberta" else None,
    )
