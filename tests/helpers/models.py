"""A tiny masked language model with random weights, saved as a real one is. It needs no torch."""

import json

import numpy as np

from twogti.text.tokenizer import word_piece_definition

SPECIAL = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]"]
WORDS = ["bee", "##s", "find", "flower", "shop", "nest", "the", "é"]
TEXTS = ["Bees find the flowers", "bee, é", "the shop", "nest " * 40 + "shop", "bee"]
_WIDTH = 8


def save_tiny(folder, seed=0, length=32, words=WORDS):
    """A BERT of one layer, which reads `length` tokens."""
    folder.mkdir(parents=True, exist_ok=True)
    tokens = [*SPECIAL, *words]
    definition = json.loads(word_piece_definition(tokens, lowercase=True))
    flags = dict.fromkeys(("single_word", "lstrip", "rstrip", "normalized"), False)
    definition["added_tokens"] = [
        {"id": n, "content": token, "special": True} | flags for n, token in enumerate(SPECIAL)
    ]
    (folder / "tokenizer.json").write_text(json.dumps(definition))
    (folder / "tokenizer_config.json").write_text(json.dumps({"model_max_length": length}))
    config = {"model_type": "bert", "architectures": ["BertForMaskedLM"], "vocab_size": len(tokens)}
    config |= {"hidden_size": _WIDTH, "intermediate_size": _WIDTH}
    config |= {"num_attention_heads": 2, "num_hidden_layers": 1}
    (folder / "config.json").write_text(json.dumps(config))
    save_tensors(folder / "model.safetensors", tiny_weights(len(tokens), seed))
    return folder


def tiny_weights(tokens=13, seed=0):
    layer, head = "bert.encoder.layer.0", "cls.predictions"
    rows = {"word": tokens, "position": 512, "token_type": 2}
    shapes = {f"bert.embeddings.{kind}_embeddings.weight": (n, _WIDTH) for kind, n in rows.items()}
    linear = [f"{layer}.attention.self.{name}" for name in ("query", "key", "value")]
    linear += [f"{layer}.{name}.dense" for name in ("attention.output", "intermediate", "output")]
    for name in [*linear, f"{head}.transform.dense"]:
        shapes |= {f"{name}.weight": (_WIDTH, _WIDTH), f"{name}.bias": _WIDTH}
    for name in (
        "bert.embeddings",
        f"{layer}.attention.output",
        f"{layer}.output",
        f"{head}.transform",
    ):
        shapes |= {f"{name}.LayerNorm.weight": _WIDTH, f"{name}.LayerNorm.bias": _WIDTH}
    shapes[f"{head}.bias"] = tokens
    random = np.random.default_rng(seed)
    return {
        name: random.normal(name.endswith("Norm.weight"), 0.5, shape).astype("<f4")
        for name, shape in shapes.items()
    }


def save_tensors(path, tensors):
    header, end = {"__metadata__": {"format": "pt"}}, 0
    for name, array in tensors.items():
        kind = array.dtype.kind.upper() + str(8 * array.itemsize)
        place = [end, end := end + array.nbytes]
        header[name] = {"dtype": kind, "shape": array.shape, "data_offsets": place}
    text = json.dumps(header).encode()
    numbers = b"".join(array.tobytes() for array in tensors.values())
    path.write_bytes(len(text).to_bytes(8, "little") + text + numbers)


def change_json(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def assert_rounds(vector, exact):
    """`exact` has the weights times 100."""
    assert vector.keys() <= exact.keys()
    assert all(abs(vector.get(token, 0) - weight) < 0.52 for token, weight in exact.items())
