"""Which fields gave an index its ids, text and vectors. Later changes are read by the same."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from twogti.errors import warn
from twogti.records.fields import BODIES, IDS, OTHER_IDS, OTHER_TEXTS, spelling_in


@dataclass(frozen=True)
class SourceSchema:
    """The fields of one source. A name may be a path with dots.

    Attributes:
        text: its parts, such as a title and a body. Each comes from the first of its fields that
            is not empty.
        main_text: the field that gave most of the text.
        others: fields that the source had too, and that gave none of these.
    """

    id: list[str] = field(default_factory=list)
    vector: list[str] = field(default_factory=list)
    text: list[list[str]] = field(default_factory=list)
    main_text: str | None = None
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
        records = dict(stored)
        names = list(dict.fromkeys(name for record in records.values() for name in record))
        ids = [n for n in names if all(str(r.get(n)) == docid for docid, r in records.items())]
        if not (
            id_field := spelling_in(ids, [named.get("id_field", "id"), *IDS, *OTHER_IDS, *ids])
        ):
            return cls({}, named)
        main = spelling_in(names, named.get("text_fields") or (*BODIES, *OTHER_TEXTS))
        read = [id_field, main, "title", *named.get("text_fields", ())]
        others = [name for name in names if name not in read]
        return cls({"text": SourceSchema([id_field], main_text=main, others=others)}, named)

    def for_role(self, role: str = "text") -> SourceSchema:
        """The fields to look for in a source of this role. Its ids may be named as another's."""
        own = self.sources.get(role, SourceSchema())
        sources = [own, *self.sources.values()]
        ids = [self.named.get("id_field"), *(name for source in sources for name in source.id)]
        others = own.others or [name for source in sources for name in source.others]
        named_text = self.named.get("text_fields", ()) if role == "text" else ()
        return SourceSchema(
            list(dict.fromkeys(filter(None, ids))),
            [*filter(None, [self.named.get("vector_field")]), *own.vector],
            [[name] for name in named_text] or own.text,
            own.main_text,
            list(dict.fromkeys(others)),
        )


def warn_of_other_id(source: str, read: str, names: list[str], known: SourceSchema) -> None:
    """For a source with the fields `names`, whose ids are `read` from one of them."""
    if read in known.id or (read not in known.others and spelling_in(known.id, [read])):
        return
    rivals = [name for name in names if spelling_in((*IDS, *OTHER_IDS), [name])]
    if known.id:
        are_usual = all(spelling_in(IDS, [name]) for name in (read, known.id[0]))
        if read in known.others or rivals[1:] or not (read == "id" or are_usual):
            warn(
                f"{source}: it lacks `{known.id[0]}`, which gives the index its ids, so they are "
                f"read from `{read}`. If that is right, give the field that name"
            )
    elif rivals[1:]:
        warn(
            f"{source}: it has {', '.join(rivals)}, and the index does not say which field gave "
            f"its ids, so `{read}` is a guess. To be sure, leave the others out"
        )
