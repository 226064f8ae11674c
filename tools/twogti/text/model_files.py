"""Finds the files of a model, in a folder or on the Hugging Face hub."""

import json
import re
from pathlib import Path
from typing import Any

from twogti.errors import InputError

_COMMIT = re.compile("[0-9a-f]{40}")
_ALWAYS_ONE_OF = ("config.json", "modules.json", "tokenizer.json")


class NeedsTorch(InputError):
    """A sound model, as far as is known, that only Sentence Transformers can run."""

    def __init__(self, model: str, reason: str) -> None:
        super().__init__(model, reason)
        self.model, self.reason = model, reason

    def __str__(self) -> str:
        return f"{self.model}: ONNX Runtime cannot run it, since {self.reason}"


def split_revision(model: str) -> tuple[str, str | None]:
    """The two parts of `NAME@REVISION`. A folder has no revision, whatever its name."""
    name, _, revision = (model, "", "") if Path(model).is_dir() else model.partition("@")
    return name, revision or None


def commit_of(model: str, *, download: bool = True) -> str | None:
    """The commit that a name on the hub stands for. Without `download`, only the cache is asked."""
    if Path(model).is_dir():
        return None
    name, revision = split_revision(model)
    if _COMMIT.fullmatch(revision or ""):
        return revision
    for file in _ALWAYS_ONE_OF:
        path = find_file(model, file) if download else _cached(name, revision, file)
        if isinstance(path, str | Path):
            return Path(path).parent.name
    return None


def at_commit(model: str, commit: str | None) -> str:
    return f"{split_revision(model)[0]}@{commit}" if commit else model


def find_file(model: str, *parts: str) -> Path | None:
    """Downloads the file if need be. None if the model is known to have no such file."""
    file = "/".join(part for part in parts if part)
    if Path(model).is_dir():
        path = Path(model, file)
        return path if path.is_file() else None
    from huggingface_hub import hf_hub_download
    from huggingface_hub.errors import EntryNotFoundError, GatedRepoError, LocalEntryNotFoundError

    name, revision = split_revision(model)
    # A commit never changes, so what the cache knows of it needs no request.
    if _COMMIT.fullmatch(revision or "") and _is_known_absent(name, revision, file):
        return None
    try:
        return Path(hf_hub_download(name, file, revision=revision))
    except GatedRepoError:
        raise _no_access(name, "the model is gated") from None
    except LocalEntryNotFoundError as error:
        # A mirror's bare "404 Not Found" comes as this error too, and so does a refusal.
        status = getattr(getattr(error.__cause__, "response", None), "status_code", None)
        if status == 404 or _is_known_absent(name, revision, file):
            return None
        if status in (401, 403):
            raise _no_access(name, f"the hub refuses it with status {status}") from None
        # Without the file the model might still run, and give other vectors.
        command = f"hf download {name}" + (f" --revision {revision}" if revision else "")
        raise InputError(
            f"{model}: not a folder, and Hugging Face's hub is offline or out of reach. Its cache "
            f"does not tell whether the model has {file}; run `{command}` while online, or give "
            "the model's folder"
        ) from None
    except EntryNotFoundError:
        return None
    except (OSError, ValueError) as error:
        raise cannot_load(model, error) from None


def weight_files(model: str, folder: str, name: str = "model.safetensors") -> list[Path]:
    """The file of that name, or the shards that a large model has in its place."""
    if path := find_file(model, folder, name):
        return [path]
    listing = find_file(model, folder, f"{name}.index.json")
    shards = read_object(listing).get("weight_map", {})
    if not (isinstance(shards, dict) and all(isinstance(s, str) for s in shards.values())):
        raise InputError(f"{listing}: its weight_map must name a file for each tensor")
    paths = {shard: find_file(model, folder, Path(shard).name) for shard in {*shards.values()}}
    if missing := sorted(shard for shard, path in paths.items() if path is None):
        raise InputError(f"{model}: it lacks {missing[0]}; save or download the model again")
    return sorted(filter(None, paths.values()))


def cannot_load(model: str, error: Exception) -> InputError:
    cause = str(error).strip().partition("\n")[0]
    if Path(model).is_dir():
        return InputError(f"{model}: cannot load a model from this folder: {cause}")
    if type(error).__name__ == "HFValidationError":  # the hub has no name of this form
        return InputError(f"{model}: neither a folder nor a model's name; check the path")
    return InputError(
        f"{model}: neither a folder nor a model that the hub serves: {cause} For a private model, "
        "run `hf auth login`"
    )


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None


def read_object(path: Path | None) -> dict[str, Any]:
    value = {} if path is None else read_json(path)
    if not isinstance(value, dict):
        raise InputError(f"{path}: must hold one JSON object")
    return value


def _no_access(name: str, cause: str) -> InputError:
    return InputError(
        f"{name}: {cause}. To get access, accept its terms at https://huggingface.co/{name}, and "
        "then run `hf auth login` or set HF_TOKEN"
    )


def _cached(name: str, revision: str | None, file: str) -> object:
    """A path; or a mark that the hub has no such file; or None if the cache does not know."""
    from huggingface_hub import try_to_load_from_cache

    try:
        return try_to_load_from_cache(name, file, revision=revision)
    except ValueError:  # not a model's name
        return None


def _is_known_absent(name: str, revision: str | None, file: str) -> bool:
    """The cache notes each file that the hub denied, and all files of a model fetched whole."""
    import huggingface_hub

    if (cached := _cached(name, revision, file)) is not None:
        return not isinstance(cached, str)
    try:
        listed = huggingface_hub.get_cached_repo_tree(name, revision=revision)
        return all(entry.path != file for entry in listed)
    except Exception:  # no list is cached, or this version of the library keeps none
        return False
