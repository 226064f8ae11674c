"""What was read of a source's records, and what was left."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from twogti import _core
from twogti.errors import InputError, warn
from twogti.records.document_fields import DEFAULT_TEXT
from twogti.records.document_options import DocumentOptions
from twogti.records.fields import BODIES, OTHER_TEXTS, canonical, spelling_in
from twogti.records.schema import SourceSchema, warn_of_other_id

Tally = Iterable[tuple[str, _core.FieldUse, int]]

# An unread field draws a warning from this share of all the text on, or by its name alone.
_MUCH_OF_THE_TEXT = 0.1
_MOST_OTHER_FIELDS = 64  # in a schema


@dataclass
class FieldsRead:
    """Each counter has a field's bytes of text. An id or a vector has none."""

    source: str
    ids: Counter[str] = field(default_factory=Counter)
    vectors: Counter[str] = field(default_factory=Counter)
    text: Counter[str] = field(default_factory=Counter)
    unread: Counter[str] = field(default_factory=Counter)
    name_files: dict[str, str] = field(default_factory=dict)  # for "ids" and for "terms"
    encoder: str | None = None  # the model that `twogti encode` names in its first record
    # Of the first records or the headers. Pairs and bare rows have only names of our making.
    names: dict[str, None] = field(default_factory=dict)
    parts: list[list[str]] = field(default_factory=list)  # of the text, as the first file has them

    def begin(self, paths: Iterable[str], parts: list[list[str]]) -> None:
        self.names |= dict.fromkeys(path for path in paths if "." not in path)
        self.parts = self.parts or parts

    def add(self, tally: Tally) -> None:
        use = _core.FieldUse
        counters = {use.id: self.ids, use.vector: self.vectors, use.text: self.text}
        for name, kind, size in tally:
            counters.get(kind, self.unread)[name] += size

    def schema(self) -> SourceSchema:
        main = max(
            self.text, key=lambda name: (canonical(name) != "title", self.text[name]), default=None
        )
        if not self.names:
            return SourceSchema(main_text=main)
        vectors = [name for names in self.vectors for name in names.split(" and ")]
        parts = [found for part in self.parts if (found := [n for n in part if n in self.text])]
        read = [*self.ids, *vectors, *self.text]
        others = [name for name in self.names | self.unread if name not in read]
        return SourceSchema([*self.ids], vectors, parts, main, others[:_MOST_OTHER_FIELDS])

    def check_against_schema(self, options: DocumentOptions) -> None:
        """Documents that join an index must not replace others, or lose their text, in silence."""
        if options.schema is None or not self.names:
            return
        known = options.known
        for name in () if options.id_field else self.ids:
            warn_of_other_id(self.source, name, [*self.names], known)
        for name in () if options.vector_field else self.vectors:
            if known.vector and name in known.others:
                _warn_of_stand_in(self.source, "vectors", known.vector[0], [name], "--vector-field")
        main = known.main_text
        part = next((part for part in known.text if main in part), [main or ""])
        if main and not options.text_names and not spelling_in([*self.text], part):
            self._check_stand_ins(main, known)

    def _check_stand_ins(self, main: str, known: SourceSchema) -> None:
        usual = ["title", *(name for part in known.text for name in part)]
        new = [name for name in self.text if not spelling_in(usual, [name])]
        unlike = [name for name in new if canonical(name) not in (*BODIES, *OTHER_TEXTS)]
        if unlike and all(name in known.others for name in new):
            raise InputError(
                f"{self.source}: it lacks `{main}`, which gives the index its text. A document is "
                f"replaced whole, so add that; or pass --text-fields {','.join(new)}"
            )
        are_bodies = [
            n not in known.others and canonical(n) in (*BODIES, canonical(DEFAULT_TEXT))
            for n in new
        ]
        if not any(are_bodies) and (new or main != DEFAULT_TEXT):
            _warn_of_stand_in(self.source, "text", main, self.text, "--text-fields")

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
        if missed and DEFAULT_TEXT not in self.text:
            share = sum(self.unread[name] for name in missed) / total
            wanted = ",".join(dict.fromkeys([*self.text, *missed]))
            warn(
                f"{self.source}: {share:.0%} of the text is in {_listed(missed)}, which is not "
                f"read. To read it, pass --text-fields {wanted}"
            )

    def check_text_fields(self, options: DocumentOptions) -> None:
        if missing := [
            name for name in options.text_names if not spelling_in([*self.text], [name])
        ]:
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
        if name and not any({*map(canonical, fields)} == {canonical(name)} for fields in used):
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


def _warn_of_stand_in(source: str, what: str, own: str, read: Iterable[str], flag: str) -> None:
    warn(
        f"{source}: it lacks `{own}`, which gives the index its {what}, so only {_listed(read)} is "
        f"read. If that is right, say so with {flag}"
    )


def _listed(names: Iterable[str]) -> str:
    return " and ".join(f"`{name}`" for name in names)
