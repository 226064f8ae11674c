"""The PyTerrier artifact, transformer and indexer."""

import tempfile
from collections.abc import Iterable, Mapping, Sequence
from inspect import Parameter
from itertools import chain
from pathlib import Path
from typing import Any, Unpack, cast

import pandas as pd

from twogti.build import build_index
from twogti.errors import TwogtiError, UsageError
from twogti.files.source import StrPath
from twogti.index import Index, request_for
from twogti.integrations.pyterrier_metadata import ARTIFACT_METADATA
from twogti.integrations.pyterrier_queries import with_weights_read
from twogti.records.fields import BadField
from twogti.records.objects import as_json, plain_vector, records_of
from twogti.search.exclusion import watching_for_self_matches
from twogti.search.request import SearchRequest
from twogti.search.rerank import rerank
from twogti.search.settings import Options
from twogti.store.where import Where
from twogti.text.encoder import DEFAULT_SCALE

try:
    import pyterrier as pt
except ImportError:
    raise TwogtiError("PyTerrier is not installed: pip install '.[pyterrier]'") from None


class Artifact(Index, pt.Artifact):  # type: ignore[misc]
    """An `Index` that PyTerrier can load, package and share. pyproject.toml registers it."""

    ARTIFACT_TYPE = ARTIFACT_METADATA["type"]
    ARTIFACT_FORMAT = ARTIFACT_METADATA["format"]
    # PyTerrier shows this after "pip install". twogti is installed from a clone, not by name.
    ARTIFACT_PACKAGE_HINT = "/path/to/twogti"

    def retriever(
        self, num_results: int = 1000, method: str | None = None, **options: Any
    ) -> "Retriever":
        """As `twogti.pyterrier_retriever`, on this index."""
        return Retriever(self, num_results, method, **options)


class Retriever(pt.Transformer):  # type: ignore[misc]
    """Its parameters are attributes, which is how `pt.GridSearch` sets them."""

    def __init__(
        self,
        index: Index | StrPath,
        num_results: int = 1000,
        method: str | None = None,
        *,
        where: Where | None = None,
        fields: Sequence[str] | None = None,
        **options: Unpack[Options],
    ) -> None:
        index = index if isinstance(index, Index) else Artifact(index)
        # A mistake shows now, not in an experiment.
        checked = request_for(
            index, None, num_results, method, where=where, fields=fields, **options
        )
        self.where, self.fields = where, None if fields is None else list(checked.fields)
        self.index, self.num_results, self.method = index, num_results, method
        for name in Options.__annotations__:
            setattr(self, name, options.get(name))

    def attributes(self) -> list[pt.inspect.TransformerAttribute]:
        """Lists each option by itself, for `pt.inspect.transformer_apply_attributes`."""
        defaults = {"index": Parameter.empty, "num_results": 1000, "method": None}
        defaults |= dict.fromkeys(Options.__annotations__) | {"where": None, "fields": None}
        return [
            pt.inspect.TransformerAttribute(
                name, getattr(self, name), default, Parameter.KEYWORD_ONLY
            )
            for name, default in defaults.items()
        ]

    def transform(self, inp: pd.DataFrame) -> pd.DataFrame:
        with pt.validate.any(inp) as valid:
            valid.query_frame(extra_columns=["query_toks"])
            valid.query_frame(extra_columns=["query"])
            valid.result_frame(extra_columns=["query_toks"])
            valid.result_frame(extra_columns=["query"])
        queries = inp.drop_duplicates("qid")
        is_reranking = "docno" in inp

        def ask(queries: Any) -> SearchRequest:
            return request_for(
                self.index,
                *(queries, None if is_reranking else self.num_results, self.method),
                where=self.where,
                fields=self.fields or None,
                **self._options(),
            )

        request = ask(with_weights_read(queries, ask))
        if is_reranking:
            results = rerank(request, inp)
            keys = ["qid", "docno"]
            carried = inp.drop(columns=["score", "rank"], errors="ignore").drop_duplicates(keys)
        else:
            [results] = watching_for_self_matches(request, [request.run()])
            keys, carried = ["qid"], queries
        found = results.frame()
        stored = list(found.columns.drop(["qid", "docid", "rank", "score"]))
        carried = carried.drop(columns=stored, errors="ignore")
        found = found.rename(columns={"docid": "docno"})
        found["rank"] += pt.model.FIRST_RANK - 1
        result = found.merge(carried.astype(dict.fromkeys(keys, str)), on=keys)
        return result[list(dict.fromkeys([*carried.columns, "docno", "score", "rank", *stored]))]

    def _options(self) -> Options:
        values = {name: getattr(self, name) for name in Options.__annotations__}
        return cast(Options, {name: value for name, value in values.items() if value is not None})

    def __repr__(self) -> str:
        options = [f"{name}={value}" for name, value in self._options().items()]
        options += [f"where={self.where}"] * bool(self.where)
        return (
            f"twogti({', '.join([self.index.path.name, *filter(None, [self.method]), *options])})"
        )


class Indexer(pt.Indexer):  # type: ignore[misc]
    def __init__(self, path: StrPath, **build_options: Any) -> None:
        self.path, self._build_options = Path(path), build_options

    def apply_attributes(self, **changes: Any) -> "Indexer":
        """A copy with another `path`, or other options of `build_index`."""
        kept = changes.pop("build_options", self._build_options)
        return Indexer(**{"path": self.path, **kept, **changes})

    def index_inputs(self) -> list[list[str]]:
        return [["docno", "toks"], ["docno", "text"]]

    def index(self, iter: Iterable[Mapping[str, Any]] | pd.DataFrame) -> Artifact:
        records = records_of(iter, "text", "record ")
        first = next(records, None)
        has_text = first is not None and ("text" in first or "text_fields" in self._build_options)
        if first is None or not ("toks" in first or has_text):
            raise UsageError("the indexer needs records with 'docno', and 'toks', 'text' or both")
        # Beside learned weights, text is of use only in the model's own tokens.
        tokenised = any(self._build_options.get(name) for name in ("vocab", "encoder"))
        fields = ["toks"] * ("toks" in first)
        fields += ["text"] * (has_text and (tokenised or not fields))
        self.path.absolute().parent.mkdir(parents=True, exist_ok=True)
        # The records come once, and the two sides are read one after the other.
        with tempfile.TemporaryDirectory(
            prefix=".twogti-", dir=self.path.absolute().parent
        ) as spool:
            sides = _spool(chain([first], records), fields, Path(spool))
            options: dict[str, Any] = {"id_field": "docno"} | self._build_options
            if "learned" not in sides and options.get("encoder"):
                # Here `scale` multiplies the encoder's whole weights, as it does those of `toks`.
                if "encode" not in options and options.get("scale"):
                    options["scale"] *= DEFAULT_SCALE
                options["encode"] = True
            build_index(self.path, **sides, **options)
        return Artifact(self.path)

    def __repr__(self) -> str:
        return f"twogti.Indexer({self.path.name})"


def _spool(records: Iterable[Mapping[str, Any]], fields: list[str], folder: Path) -> dict[str, Any]:
    """Writes each side as JSON lines, and names the files as `build_index` takes them."""
    paths = {"toks": folder / "toks.jsonl", "text": folder / "text.jsonl"}
    needed = ["docno", *{"toks"}.intersection(fields)]
    with paths["toks"].open("w") as toks, paths["text"].open("w") as texts:
        for number, record in enumerate(records, 1):
            if missing := [name for name in needed if name not in record]:
                raise TwogtiError(f"record {number} has no {missing[0]!r}")
            rest = {name: value for name, value in record.items() if name != "toks"}
            try:
                if "text" in fields:
                    print(as_json(rest, skip_unknown=True), file=texts)
                    rest = {"docno": record["docno"]}
                if "toks" in fields:
                    vector = {"toks": plain_vector(record["toks"])}
                    print(as_json(vector | rest, skip_unknown=True), file=toks)
            except BadField as error:
                raise TwogtiError(f"record {number}: {error}") from None
    return {"learned" if field == "toks" else "text": paths[field] for field in fields}
