"""Lets `pt.Artifact.load` know any twogti index, with no file of PyTerrier's in it."""

from twogti.store.folder import is_index

ARTIFACT_METADATA = {"type": "sparse_index", "format": "twogti"}


def recognise(path: str, names: list[str]) -> dict[str, str] | None:
    """PyTerrier asks this of every folder that it loads, so another's must raise no error."""
    try:
        return dict(ARTIFACT_METADATA) if is_index(path) else None
    except OSError:
        return None
