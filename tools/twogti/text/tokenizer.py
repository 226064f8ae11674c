"""A model's tokeniser, under either major version of the `tokenizers` library.

Version 1 of the library changed its interface, and writes files that version 0 cannot read. Both
stay in use: a plain install brings 1, and `transformers` holds an environment at 0.
"""

import json
import re
from typing import Any

from twogti.errors import InputError

TOKENIZER_FILE = "tokenizer.json"

_LONGEST_WORD = 100  # BERT's limit; a longer word is unknown
_NO_LIMIT = 1 << 31
_UNKNOWN = re.compile(r'"unk_(?:token"\s*:\s*("(?:[^"\\]|\\.)*")|id"\s*:\s*(\d+))')


class Tokenizer:
    """Cuts whole texts into tokens. It never truncates or pads."""

    def __init__(self, definition: str, name: str) -> None:
        """`definition` is the text of a tokenizer.json, and `name` names it in errors."""
        import tokenizers

        library: Any = tokenizers.Tokenizer
        self._compiled = hasattr(library, "compile")
        try:
            if self._compiled:
                editable = library.from_str(definition)
                editable.truncation = editable.padding = None
                self._native = editable.compile()
            else:
                self._native = _load_in_version_0(library, definition, name)
        except InputError:
            raise
        except Exception as error:  # the library raises nothing narrower
            raise InputError(f"{name}: not a {TOKENIZER_FILE} of Hugging Face ({error})") from None
        self.unknown = self._find_unknown(definition)

    def ids(self, texts: list[str]) -> list[list[int]]:
        return [found.ids for found in self._encode(texts)]

    def framed_ids(self, text: str) -> list[int]:
        """With the tokens, such as [CLS], that the definition puts around a text."""
        return list(self._native.encode(text, add_special_tokens=True).ids)

    def token(self, number: int) -> str:
        return self._native.id_to_token(number) or ""

    def tokens(self, texts: list[str]) -> list[list[str]]:
        """As the library spells them. See `vocabulary_tokens` for how its versions differ."""
        if self._compiled:
            return [self._native.decode_tokens(found) for found in self._encode(texts)]
        return [found.tokens for found in self._encode(texts)]

    def vocabulary_tokens(self, texts: list[str]) -> list[list[str]]:
        """Where a Unigram model meets an unknown piece, version 0 gives its text, and 1 <unk>.

        This gives <unk> under both, which is also all that the model sees.
        """
        if self._compiled:
            return self.tokens(texts)
        return [list(map(self.token, numbers)) for numbers in self.ids(texts)]

    def _find_unknown(self, definition: str) -> str | None:
        """The token for a word that the vocabulary can't spell. Parsing all JSON would be slow."""
        if (found := _UNKNOWN.search(definition)) is None:
            return None
        return self.token(int(found[2])) if found[2] else str(json.loads(found[1]))

    def _encode(self, texts: list[str]) -> list[Any]:
        if len(texts) == 1:  # spares a query the library's thread pool
            return [self._native.encode(texts[0], add_special_tokens=False)]
        return list(self._native.encode_batch(texts, add_special_tokens=False))


def word_piece_definition(tokens: list[str], *, lowercase: bool) -> str:
    """BERT's tokeniser over a vocabulary that has [UNK], in the form that both versions read."""
    definition: dict[str, Any] = {
        "version": "1.0",
        "truncation": None,
        "padding": None,
        "added_tokens": [],
        "normalizer": {
            "type": "BertNormalizer",
            "clean_text": True,
            "handle_chinese_chars": True,
            "strip_accents": None,
            "lowercase": lowercase,
        },
        "pre_tokenizer": {"type": "BertPreTokenizer"},
        "post_processor": None,
        "decoder": None,
        "model": {
            "type": "WordPiece",
            "unk_token": "[UNK]",
            "continuing_subword_prefix": "##",
            "max_input_chars_per_word": _LONGEST_WORD,
            "vocab": {token: number for number, token in enumerate(tokens)},
        },
    }
    return json.dumps(definition, ensure_ascii=False, separators=(",", ":"))


def _load_in_version_0(library: Any, definition: str, name: str) -> Any:
    try:
        native = library.from_str(definition)
    except Exception:
        parts = json.loads(definition, object_hook=_older_part)
        is_of_version_1 = parts.get("version") == "2.0"
        try:
            native = library.from_str(json.dumps(_older_form(parts) if is_of_version_1 else parts))
        except Exception as error:
            if not is_of_version_1:
                raise
            raise InputError(
                f"{name}: it was written by version 1 of `tokenizers`, and has a part that the "
                f"installed version lacks ({error}); run pip install 'tokenizers>=1'"
            ) from None
    native.no_truncation()
    native.no_padding()
    return native


def _older_part(part: dict[str, Any]) -> Any:
    """Format 2.0 names the syntax of a regular expression, and leaves out a split's defaults."""
    if isinstance(part.get("syntax"), str):  # in a vocabulary, the word has a number
        return part["pattern"]
    if part.get("type") == "Split":
        return {"behavior": "Isolated", "invert": False} | part
    if part.get("type") == "BPE":  # before 0.20, the library reads a merge only as one string
        merges = part.get("merges", [])
        if all(isinstance(pair, list) and " " not in "".join(pair) for pair in merges):
            return part | {"merges": list(map(" ".join, merges))}
    return part


def _older_form(parts: dict[str, Any]) -> dict[str, Any]:
    """A file of format 2.0 in format 1.0, less the steps that come after the tokens are cut."""
    model = dict(parts["model"])
    steps = _older_steps(parts.get("piece_normalizer"))
    steps += [parts["pre_tokenizer"]] if parts.get("pre_tokenizer") else []
    if model.pop("byte_level", False):
        steps.append(
            {
                "type": "ByteLevel",
                "add_prefix_space": False,
                "trim_offsets": False,
                "use_regex": False,
            }
        )
    if model["type"] == "WordPiece":
        model["max_input_chars_per_word"] = model.get("max_input_chars_per_word") or _NO_LIMIT
    return {
        "version": "1.0",
        "added_tokens": parts.get("added_tokens", []),
        "normalizer": parts.get("normalizer"),
        "pre_tokenizer": {"type": "Sequence", "pretokenizers": steps},
        "model": model,
    }


def _older_steps(piece_normalizer: dict[str, Any] | None) -> list[dict[str, Any]]:
    """Format 1.0 has no piece normaliser: its pre-tokenisers mark the spaces too."""
    if piece_normalizer is None:
        return []
    if piece_normalizer["type"] != "Metaspace":
        raise ValueError(f"the piece normaliser {piece_normalizer['type']}")
    marking = {
        "type": "Metaspace",
        "replacement": piece_normalizer["replacement"],
        "prepend_scheme": piece_normalizer["prepend"],
        "split": False,
    }
    any_space = piece_normalizer.get("whitespace_match") == "any_unicode"
    return [{"type": "WhitespaceSplit"}, marking] if any_space else [marking]
