"""The options that say how to read documents. Every command that reads them takes these."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from twogti.errors import UsageError, check_name
from twogti.files.source import StrPath
from twogti.records.schema import Schema, SourceSchema

PISA_FREQS = ("auto", "plain", "merged")


@dataclass(frozen=True)
class DocumentOptions:
    """`build_index` describes each. A field's name may be a path with dots."""

    text_encoding: str | None = None
    id_field: str | None = None
    vector_field: str | None = None
    text_fields: str | Sequence[str] | None = None
    doclex: StrPath | None = None
    termlex: StrPath | None = None
    pisa_freqs: str = "auto"
    schema: Schema | None = None  # of the index that the documents join
    role: str = "text"  # of the source that is read

    def __post_init__(self) -> None:
        check_name("pisa_freqs", self.pisa_freqs, PISA_FREQS)
        if self.text_fields is not None and not self.text_names:
            raise UsageError("--text-fields names no field; write it as title,text")
        for name in (self.id_field, self.vector_field):
            if name is not None and not (isinstance(name, str) and name):
                raise UsageError(f"a field's name must be a string that is not empty, not {name!r}")

    @property
    def text_names(self) -> list[str]:
        """`text_fields` as a list. One string may hold several names, with commas between."""
        given = self.text_fields
        names = [name.strip() for name in given.split(",")] if isinstance(given, str) else given
        return list(dict.fromkeys(str(name) for name in names or () if name != ""))

    @property
    def named_fields(self) -> dict[str, Any]:
        """The options that name fields, as far as they are given."""
        named = {"id_field": self.id_field, "vector_field": self.vector_field}
        return {k: v for k, v in (named | {"text_fields": self.text_names}).items() if v}

    @property
    def known(self) -> SourceSchema:
        """The fields that such a source had before. This one may lack them."""
        return (self.schema or Schema()).for_role(self.role)

    @property
    def known_text_is_named(self) -> bool:
        return self.role == "text" and bool(self.schema and self.schema.named.get("text_fields"))
