"""Documents from Arrow's batches, whether Parquet, an Arrow file or memory gave them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from twogti import _core
from twogti.records import arrow_columns as columns
from twogti.records.arrow_values import is_string, plain_rows
from twogti.records.document_fields import Content, choose_fields
from twogti.records.document_options import DocumentOptions
from twogti.records.fields import BadField, shown
from twogti.records.objects import as_json, remove_field


@dataclass(frozen=True)
class ArrowDocuments:
    """The columns of a table that hold each part of a document. Its methods raise `BadField`.

    Attributes:
        vector: a column, or the two of terms and weights; none if text is read.
        text: each column with its part of the text, or with -1 if it is only counted as unread.
    """

    id: str
    vector: list[str]
    text: list[tuple[str, int]]

    @classmethod
    def of_schema(cls, schema: Any, content: Content, options: DocumentOptions) -> "ArrowDocuments":
        kinds = dict(columns.column_types(schema))
        names = choose_fields([*kinds], content, options, columns.lists_among(schema))

        def present(wanted: list[str], what: str, flag: str) -> list[str]:
            if found := [name for name in wanted if name in kinds]:
                return found
            raise BadField(
                f"it has no {what} ({wanted[0]!r}), only the columns {shown(schema.names)}; "
                f"name the column with {flag}"
            )

        id_path = present(names.id, "id", "--id-field")[0]
        if content == "vector":
            vector = names.lists or present(names.vector, "vector", "--vector-field")[:1]
            return cls(id_path, [*vector], [])
        parts = [names.expansion] if {*names.expansion} & {*kinds} else names.text
        for wanted in (
            parts
            if options.text_names and content == "text"
            else [[name for each in parts[::-1] for name in each]]
        ):
            present(wanted, "text", "--text-fields")
        text = [(name, part) for part, each in enumerate(parts) for name in each if name in kinds]
        taken = {id_path, *dict(text)}
        unread = [path for path in kinds if path not in taken and columns.has_strings(kinds[path])]
        return cls(id_path, [], text + [(path, -1) for path in unread])

    def outer_columns(self, schema: Any) -> list[str]:
        paths = [self.id, *self.vector, *dict(self.text)]
        return list(dict.fromkeys(columns.outer_name(schema.names, path) for path in paths))

    def add(self, reader: _core.ColumnReader, batch: Any) -> None:
        ids = self._ids(batch)
        if not self.vector:
            fields = [_core.TextField(*field) for field in self.text]
            reader.add_cells(ids, fields, [self._strings(batch, path) for path, _ in self.text])
            return
        cells = [columns.column_at(batch, path) for path in self.vector]
        if len(cells) == 1 and is_string(cells[0].type):
            reader.add_cells(ids, [_core.TextField("", 0)], [columns.strings_of(cells[0])])
            return
        with _in_column(self.vector[0]):
            read = columns.vectors_of if len(cells) == 1 else columns.vectors_side_by_side
            rows, terms = read(*cells)
        reader.add_vectors(ids, *rows, terms)

    def records(self, batch: Any) -> list[tuple[str, bytes]]:
        """Each row's id and record, as a `Tap` takes them."""
        ids = self._ids(batch).tolist()
        rest = batch.select(
            [i for i, name in enumerate(batch.schema.names) if name not in self.vector]
        )
        rows = plain_rows(rest, exact=False)
        for path in self.vector:
            for row in rows:
                remove_field(row, path)
        return [(i, as_json(row).encode()) for i, row in zip(ids, rows, strict=True) if i]

    def _ids(self, batch: Any) -> _core.Strings:
        with _in_column(self.id):
            return columns.ids_of(columns.column_at(batch, self.id))

    def _strings(self, batch: Any, path: str) -> _core.Strings:
        with _in_column(path):
            return columns.strings_of(columns.column_at(batch, path))


@contextmanager
def _in_column(path: str) -> Iterator[None]:
    try:
        yield
    except BadField as error:
        raise BadField(f"in the column {path!r}, {error}") from None
