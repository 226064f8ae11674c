"""A model's tokeniser and its length, as `transformers` would set them up from its files."""

import json
from typing import Any

from twogti.errors import InputError, UsageError
from twogti.text.model_files import NeedsTorch, find_file, read_object
from twogti.text.routes import Route, network_settings
from twogti.text.tokenizer import TOKENIZER_FILE, Tokenizer, word_piece_definition
from twogti.text.weighing import TextReader

_USUAL_LENGTH = 512
_BERT_TOKENS = {"cls": "[CLS]", "sep": "[SEP]", "unk": "[UNK]", "pad": "[PAD]", "mask": "[MASK]"}
_ROBERTA_TOKENS = {"cls": "<s>", "sep": "</s>", "unk": "<unk>", "pad": "<pad>", "mask": "<mask>"}
_FAMILIES = {"bert": _BERT_TOKENS, "distilbert": _BERT_TOKENS, "roberta": _ROBERTA_TOKENS}
_TAKEN_AS_SAVED = ("", "pretrained", "tokenizersbackend")  # classes that only load tokenizer.json


class ModelTokenizer:
    """That of a route's first part."""

    def __init__(self, route: Route) -> None:
        self._route = route
        model, folder = route.model, route.parts[0].folder

        def find(name: str) -> Any:
            return find_file(model, folder, name) or (
                None if route.listed else find_file(model, name)
            )

        self._settings = settings = read_object(find("tokenizer_config.json"))
        config = read_object(find_file(model, folder, "config.json"))
        named = settings.get("tokenizer_class") or config.get("tokenizer_class")
        self._family = str(named or config.get("model_type", "")).lower()
        self._family = self._family.removesuffix("fast").removesuffix("tokenizer")
        if path := find(TOKENIZER_FILE):
            self.definition: str = path.read_text("utf-8-sig", "replace")
        elif self._is_bert and (path := find("vocab.txt")) and not find("added_tokens.json"):
            self.definition = self._from_vocabulary(path.read_text("utf-8-sig", "replace"))
        else:
            raise NeedsTorch(
                model, f"it has no {TOKENIZER_FILE}, which `AutoTokenizer.save_pretrained` writes"
            )
        try:
            self._parts = json.loads(self.definition)
            if changes := self._changes(network_settings(route, route.parts[0])):
                self.definition = json.dumps(self._parts | changes, ensure_ascii=False)
            vocabulary = self._parts["model"]["vocab"]
            if isinstance(vocabulary, list):
                vocabulary = {token: number for number, (token, _) in enumerate(vocabulary)}
            added = self._parts.get("added_tokens") or []
            self._numbers = vocabulary | {token["content"]: token["id"] for token in added}
            self.size: int = max(self._numbers.values()) + 1
        except (AttributeError, LookupError, TypeError, ValueError, RecursionError) as error:
            raise InputError(f"{path}: not a {TOKENIZER_FILE} of Hugging Face ({error})") from None
        self._tokenizer = Tokenizer(self.definition, str(path))

    def reader_for_table(self) -> TextReader:
        """Sentence Transformers cuts a text to its tokeniser's length, and adds no token."""
        length = self._settings.get("model_max_length") if self._route.listed else None
        return self._reader(length if isinstance(length, int) else None)

    def reader_for_network(self, max_length: int | None) -> TextReader:
        before, after = self._frame()
        added = len(before) + len(after)
        return self._reader(network_length(self._route, max_length, added) - added, before, after)

    def room(self, max_length: int | None) -> int:
        """How many tokens of a text fit beside the prompt and tokens such as [CLS]."""
        added = len(self._tokenizer.framed_ids(""))
        added = max(added, 2 * (self._family in _FAMILIES))
        [prompt] = self._tokenizer.ids([self._route.prompt])
        return network_length(self._route, max_length, added) - added - len(prompt)

    def _reader(self, room: int | None, *frame: list[int]) -> TextReader:
        special = [token["id"] for token in self._parts.get("added_tokens", []) if token["special"]]
        return TextReader(
            cut=lambda text: self._tokenizer.ids([text])[0],
            token=self._tokenizer.token,
            size=self.size,
            unknown=self._numbers.get(self._tokenizer.unknown),
            special=frozenset(special),
            prompt=self._route.prompt,
            room=room,
            length=room and room + sum(map(len, frame)),
            keeps_end=self._settings.get("truncation_side") == "left",
            frame=frame or ([], []),
        )

    @property
    def _is_bert(self) -> bool:
        return _FAMILIES.get(self._family) is _BERT_TOKENS

    def _frame(self) -> tuple[list[int], list[int]]:
        """The tokens before and after a text."""
        if self._family in _FAMILIES:
            first, last = (self._numbers.get(self._special(name)) for name in ("cls", "sep"))
            if first is not None and last is not None:
                return [first], [last]
        elif self._family in _TAKEN_AS_SAVED:
            framed = self._tokenizer.framed_ids("a")
            if [framed[1:-1]] == self._tokenizer.ids(["a"]) and len(framed) > 2:
                return framed[:1], framed[-1:]
        raise NeedsTorch(self._route.model, "its tokeniser is not BERT's or RoBERTa's")

    def _special(self, name: str) -> str:
        token = self._settings.get(f"{name}_token") or _FAMILIES[self._family][name]
        return str(token.get("content") if isinstance(token, dict) else token)

    def _from_vocabulary(self, lines: str) -> str:
        tokens = lines.removesuffix("\n").split("\n")
        parts = json.loads(word_piece_definition(tokens, lowercase=True))
        vocabulary = parts["model"]["vocab"]
        parts["model"]["unk_token"] = self._special("unk")
        flags = dict.fromkeys(("single_word", "lstrip", "rstrip", "normalized"), False)
        parts["added_tokens"] = [
            {"id": vocabulary[token], "content": token, "special": True} | flags
            for token in map(self._special, _BERT_TOKENS)
            if token in vocabulary
        ]
        return json.dumps(parts, ensure_ascii=False)

    def _changes(self, network: dict[str, Any]) -> dict[str, Any]:
        """A model's settings, and their defaults, win over what its tokenizer.json says."""
        settings, parts = self._settings | tokenizer_arguments(network), self._parts
        normalizer, splitter = parts.get("normalizer"), parts.get("pre_tokenizer") or {}
        names_case = not self._family and "do_lower_case" in settings
        if self._is_bert or (names_case and (normalizer or {}).get("type") == "BertNormalizer"):
            normalizer = {
                "type": "BertNormalizer",
                "clean_text": True,
                "handle_chinese_chars": settings.get("tokenize_chinese_chars", True),
                "strip_accents": settings.get("strip_accents"),
                "lowercase": settings.get("do_lower_case", True),
            }
        elif self._family == "roberta" and splitter.get("type") == "ByteLevel":
            splitter = splitter | {"add_prefix_space": settings.get("add_prefix_space", False)}
        if network.get("do_lower_case") and not (normalizer or {}).get("lowercase"):
            steps = [{"type": "Lowercase"}, *filter(None, [normalizer])]
            normalizer = {"type": "Sequence", "normalizers": steps}
        wanted = {"normalizer": normalizer, "pre_tokenizer": splitter or None}
        return {name: step for name, step in wanted.items() if step != parts.get(name)}


def tokenizer_arguments(network: dict[str, Any]) -> dict[str, Any]:
    return network.get("tokenizer_args") or network.get("processor_kwargs") or {}


def network_length(route: Route, max_length: int | None, added: int) -> int:
    """How many tokens a network reads, of which `added` are such as [CLS]."""
    model, first = route.model, route.parts[0]
    config = read_object(find_file(model, first.folder, "config.json"))
    saved = read_object(find_file(model, first.folder, "tokenizer_config.json"))
    settings = network_settings(route, first)
    processing = settings.get("processing_kwargs") or {}
    positions = config.get("max_position_embeddings")
    if isinstance(positions, int) and "roberta" in config.get("model_type", ""):
        positions -= 2  # its first two are not for tokens
    lengths = [  # the first that is given counts
        (processing.get("text") or {}).get("max_length"),
        (processing.get("common") or {}).get("max_length"),
        settings.get(f"{route.task}_length"),
        tokenizer_arguments(settings).get("model_max_length"),
        settings.get("max_seq_length"),
        saved.get("model_max_length"),
        positions,
        _USUAL_LENGTH,
    ]
    own = next(int(n) for n in lengths if isinstance(n, int | float) and n > added)
    limit = positions if isinstance(positions, int) and positions > added else own
    # The length of a model that the library saved is a choice of its makers, and no limit.
    limit = limit if route.listed else min(own, limit)
    if max_length is None:
        return min(own, limit if route.listed else min(limit, _USUAL_LENGTH))
    if not added < max_length <= limit:
        raise UsageError(
            f"{model} takes a maximum length from {added + 1} to {limit}, not {max_length}"
        )
    return max_length
