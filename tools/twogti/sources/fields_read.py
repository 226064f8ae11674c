"""What was read of a source's records, and what was left."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from twogti import _core
from twogti.errors import InputError, warn
from twogti.records.document_fields import OTHER_TEXTS
from twogti.records.document_options import DocumentOptions
from twogti.records.fields import canonical
from twogti.records.schema import SourceSchema

Tally = Iterable[tuple[str, _core.FieldUse, int]]

# An unread field draws a warning from this share of all the text on, or by its name alone.
_MUCH_OF_THE_TEXT = 0.1


@dataclass
class FieldsRead:
    """Each counter has a field's bytes of text. An id or a vector has none."""

    source: str
    ids: Counter[str] = field(default_factory=Counter)
    vectors: Counter[str] = field(default_factory=Counter)
    text: Counter[str] = field(default_factory=Counter)
    unread: Counter[str] = field(default_factory=Counter)
    name_files: dict[str, str] = field(default_factory=dict)  # for "ids" and for "terms"

    def add(self, tally: Tally) -> None:
        use = _core.FieldUse
        counters = {use.id: self.ids, use.vector: self.vectors, use.text: self.text}
        for name, kind, size in tally:
            counters.get(kind, self.unread)[name] += size

    def schema(self) -> SourceSchema:
        return SourceSchema([*self.ids], [*self.vectors], [[name] for name in self.text])

    def __str__(self) -> str:
        """For example "id: _id; text: title, text; not read: summary"."""
        unread = [name for name, _ in self.unread.most_common(5)]
        groups = {"id": self.ids, "vector": self.vectors, "text": self.text, "not read": unread}
        parts = [f"{what}: {', '.join(names)}" for what, names in groups.items() if names]
        return "; ".join(parts + [f"{what}: {file}" for what, file in self.name_files.items()])

    def warn_of_unread(self, filter_fields: Iterable[str] = ()) -> None:
        """A field that is indexed for filters is not lost, and draws no warning."""
        total = self.text.total() + self.unread.total()
        used = {*filter_fields}
        missed = [
            name
            for name, size in self.unread.items()
            if name not in used
            and (size >= _MUCH_OF_THE_TEXT * total or canonical(name) in OTHER_TEXTS)
        ]
        if missed:
            share = sum(self.unread[name] for name in missed) / total
            wanted = ",".join(dict.fromkeys([*self.text, *missed]))
            warn(
                f"{self.source}: {share:.0%} of the text is in {_listed(missed)}, which is not "
                f"read. To read it, pass --text-fields {wanted}"
            )

    def check_text_fields(self, options: DocumentOptions) -> None:
        if missing := [name for name in options.text_names if name not in self.text]:
            others = f"; it has text in {_listed(self.unread)}" if self.unread else ""
            raise InputError(
                f"{self.source}: no record has {_listed(missing)}, of --text-fields{others}"
            )


def check_options_were_used(options: DocumentOptions, sources: Iterable[FieldsRead]) -> None:
    """An option that no source heeded is a slip, and the index would not be what was meant."""
    read = list(sources)
    names = " or ".join(source.source for source in read)
    for flag, name, used in (
        ("--id-field", options.id_field, [source.ids for source in read]),
        ("--vector-field", options.vector_field, [source.vectors for source in read]),
    ):
        if name and not any([*fields] == [name] for fields in used):
            raise InputError(f"{names}: not every record has the field {name!r}, of {flag}")
    if options.text_names and not any(source.text for source in read):
        raise InputError(f"{names}: no text is read from this, so it takes no --text-fields")
    for flag, file, what in (
        ("--doclex", options.doclex, "ids"),
        ("--termlex", options.termlex, "terms"),
    ):
        if file and not any(source.name_files.get(what) == str(file) for source in read):
            raise InputError(
                f"{names}: this has its own {what}; {flag} is for a PISA collection or a matrix "
                "file that lacks them"
            )


def _listed(names: Iterable[str]) -> str:
    return " and ".join(f"`{name}`" for name in names)
