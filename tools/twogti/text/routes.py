"""Reads from a model's settings which of its parts a document, or a query, goes through.

The settings are those that Sentence Transformers saves. They are read here without it, since most
models run without torch.
"""

from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

from twogti.errors import InputError
from twogti.text.model_files import find_file, read_json, read_object

_ROUTER_FILE = "router_config.json"
NETWORK_SETTINGS = "sentence_bert_config.json"
TABLE, POOLING = "SparseStaticEmbedding", "SpladePooling"
_NETWORKS = ("MLMTransformer", "Transformer")


@dataclass(frozen=True)
class Part:
    """A module, in the library's words."""

    kind: str  # the name of its class
    folder: str


@dataclass(frozen=True)
class Route:
    """How a model encodes one kind of text."""

    model: str
    task: str  # "document" or "query"
    parts: tuple[Part, ...]  # the first has the tokeniser
    listed: bool = False  # the library saved this model, and loads it from its list of parts
    branch: str | None = None  # of the router, which parts the queries from the documents
    table: Path | None = None  # a weight for each token, if that is all there is to it
    prompt: str = ""  # goes before the text
    max_terms: int | None = None
    similarity: str = "dot"  # by which its makers meant vectors to be compared
    drops_special_tokens: bool = False


def find_routes(model: str) -> tuple[Route, Route]:
    """For documents and for queries."""
    try:
        if listing := find_file(model, "modules.json"):
            settings = read_object(find_file(model, "config_sentence_transformers.json"))
            # The library would give any other kind of model an untrained layer.
            if settings.get("model_type") == "SparseEncoder":
                parts = [_part(entry["type"], entry["path"]) for entry in read_json(listing)]
                return (
                    _listed_route(model, "document", parts, settings),
                    _listed_route(model, "query", parts, settings),
                )
        return _unlisted_routes(model)
    except (AttributeError, LookupError, TypeError) as error:
        raise InputError(
            f"{model}: its modules.json or {_ROUTER_FILE} is not as Sentence Transformers writes "
            f"it ({type(error).__name__}: {error}); save or download the model again"
        ) from None


def fetch_settings(route: Route) -> list[str]:
    """Sees that each part's settings are at hand, and gives the folders of the networks.

    Offline, the library takes a file that is not cached for one that the model lacks.
    """
    for part in route.parts:
        find_file(route.model, part.folder, "config.json")
        if part.kind in _NETWORKS:
            find_file(route.model, part.folder, NETWORK_SETTINGS)
    return [part.folder for part in route.parts if part.kind in _NETWORKS]


def network_settings(route: Route, part: Part) -> dict[str, Any]:
    """What the library saved beside a network."""
    if route.listed and part.kind in _NETWORKS:
        return read_object(find_file(route.model, part.folder, NETWORK_SETTINGS))
    return {}


def predicts_tokens(route: Route, part: Part) -> bool:
    """Whether the part is a masked language model."""
    task = network_settings(route, part).get("transformer_task")
    return task == "fill-mask" or (task is None and part.kind == "MLMTransformer")


def _part(class_path: str, folder: str) -> Part:
    if PurePosixPath(folder).is_absolute() or ".." in PurePosixPath(folder).parts:
        raise LookupError(f"{folder} is outside the model")
    return Part(class_path.rpartition(".")[2], folder)


def _listed_route(model: str, task: str, listed: list[Part], settings: dict[str, Any]) -> Route:
    parts: list[Part] = []
    branch = None
    for part in listed:
        if part.kind not in ("Router", "Asym"):
            parts.append(part)
            continue
        file = find_file(model, part.folder, _ROUTER_FILE)
        router = read_object(file or find_file(model, part.folder, "config.json"))
        taken = _branch(model, router, task)
        branch = branch if parts else taken
        for name in router["structure"][taken]:
            parts.append(_part(router["types"][name], "/".join(filter(None, [part.folder, name]))))
    return Route(
        model,
        task,
        tuple(parts),
        listed=True,
        branch=branch,
        table=_table(model, parts[0]) if len(parts) == 1 else None,
        prompt=(settings.get("prompts") or {}).get(task) or "",
        max_terms=settings.get("max_active_dims"),
        similarity=settings.get("similarity_fn_name") or "dot",
    )


def _branch(model: str, router: dict[str, Any], task: str) -> str:
    """The library's order of choice: a mapping from (task, modality), or else a branch's name."""
    mappings = router.get("parameters", {}).get("route_mappings") or {}
    keys = [(task, "text"), (task, None), (None, "text"), (None, None)]
    for name in [*(mappings.get(str(key)) for key in keys), task, "text"]:
        if name in router["structure"]:
            return str(name)
    raise InputError(f"{model}: its router has no route for a {task}")


def _table(model: str, part: Part) -> Path | None:
    """None if the part is no table, or one that only the library can read."""
    if part.kind != TABLE or not find_file(model, part.folder, "tokenizer.json"):
        return None
    if str(read_object(find_file(model, part.folder, "config.json")).get("path")).endswith(".json"):
        return find_file(model, "idf.json")
    return find_file(model, part.folder, "model.safetensors") or find_file(model, "idf.json")


def _unlisted_routes(model: str) -> tuple[Route, Route]:
    """A masked language model as `transformers` saves it, perhaps with a table for its queries."""
    structure = read_object(find_file(model, _ROUTER_FILE)).get("structure", {})
    folders = structure.get("document") or ["", f"1_{POOLING}"]
    documents = _unlisted_route(model, "document", folders)
    if structure.get("query"):
        return documents, _unlisted_route(model, "query", structure["query"])
    # This is OpenSearch's layout, and their code zeroes the special tokens of a document.
    table = find_file(model, "idf.json")
    queries = replace(documents, task="query", table=table)
    return replace(documents, drops_special_tokens=table is not None), queries


def _unlisted_route(model: str, task: str, folders: list[str]) -> Route:
    if TABLE in folders[0]:
        table = find_file(model, folders[0], "model.safetensors") or find_file(model, "idf.json")
        if table is None:
            raise InputError(f"{model}: {folders[0]} lacks its weights, model.safetensors")
        return Route(model, task, (_part(TABLE, folders[0]),), table=table)
    parts = [_part(_NETWORKS[0], folders[0])]
    if POOLING in folders[-1] and find_file(model, folders[-1], "config.json"):
        parts.append(_part(POOLING, folders[-1]))
    return Route(model, task, tuple(parts))
