"""Inference-free queries: a tokeniser and a weight for each token."""

import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from twogti.errors import InputError
from twogti.text.model_files import NeedsTorch, read_object
from twogti.text.model_tokenizer import ModelTokenizer
from twogti.text.routes import Route
from twogti.text.weighing import Weighed


class Table:
    """A token counts once, however often it occurs. Without a table, each weighs 1."""

    backend = "table"
    terms_are_tokens = True

    def __init__(self, route: Route) -> None:
        try:
            self.reader = ModelTokenizer(route).reader_for_table()
        except NeedsTorch as error:
            raise InputError(f"{route.model}: {error.reason}") from None
        self._weight = self._read(route.table)

    def weigh(self, chunks: Iterable[list[str]]) -> Iterator[list[Weighed]]:
        return (list(map(self._weigh, chunk)) for chunk in chunks)

    def _weigh(self, text: str) -> Weighed:
        reading = self.reader.read(text)
        terms = sorted(set(reading.ids))
        return Weighed(reading, terms, list(map(self._weight, terms)))

    def _read(self, path: Path | None) -> Callable[[int], float]:
        if path is None:
            return lambda _: 1
        if path.suffix == ".json":
            by_token = read_object(path)
            for token, weight in by_token.items():
                if not isinstance(weight, int | float) or not math.isfinite(weight):
                    raise InputError(f"{path}: the weight of {token!r} is not a finite number")
            return lambda term: by_token.get(self.reader.token(term), 0)
        from twogti.text.tensors import Tensors

        tensors = Tensors([path])
        if "weight" not in tensors or (table := tensors["weight"]).ndim != 1:
            raise InputError(f"{path}: no table of weights, which is a list named `weight`")
        return lambda term: float(table[term]) if term < len(table) else 0
