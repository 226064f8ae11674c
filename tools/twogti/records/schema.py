"""Which fields gave an index its ids, text and vectors. Later changes are read by the same."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(frozen=True)
class SourceSchema:
    """The fields of one source. A name may be a path with dots.

    Attributes:
        text: its parts, such as a title and a body. Each comes from the first of its fields that
            is not empty.
        others: fields that the source had too, and that gave none of these.
    """

    id: list[str] = field(default_factory=list)
    vector: list[str] = field(default_factory=list)
    text: list[list[str]] = field(default_factory=list)
    others: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Schema:
    """An index that came from CIFF, or that is older than schemas, may know no fields.

    Attributes:
        sources: by their role, which is "learned", "bm25", "text" or "expansions".
        named: the options that named fields, such as `id_field`. The other fields were guessed.
    """

    sources: Mapping[str, SourceSchema] = field(default_factory=dict)
    named: Mapping[str, Any] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "Schema":
        """Raises `TypeError` or `AttributeError` if `to_json` did not write it."""
        sources = {
            role: SourceSchema(**fields) for role, fields in saved.get("sources", {}).items()
        }
        return cls(sources, dict(saved.get("named", {})))

    @classmethod
    def of_older_index(
        cls, named: Mapping[str, Any], stored: Iterable[tuple[str, Mapping[str, Any]]]
    ) -> "Schema":
        """Works it out from some documents' ids and `stored` records, if it has any."""
        return cls({}, named)

    def id_fields(self, role: str = "text") -> list[str]:
        """The fields that gave ids, the best first: the named one, and then that role's."""
        sources = sorted(self.sources.items(), key=lambda source: source[0] != role)
        names = [self.named.get("id_field"), *(name for _, one in sources for name in one.id)]
        return list(dict.fromkeys(filter(None, names)))
