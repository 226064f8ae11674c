"""A corpus of text, as ids and strings, read by the parsers that indexing uses."""

import os
from collections.abc import Iterator

from twogti import _core
from twogti.errors import InputError
from twogti.files.source import StrPath, open_source
from twogti.records.document_options import DocumentOptions
from twogti.sources.document_reader import DocumentReader
from twogti.sources.documents import document_files, form_of_text
from twogti.sources.fields_read import FieldsRead, check_options_were_used
from twogti.sources.published import located


def read_corpus(path: StrPath, options: DocumentOptions | None = None) -> Iterator[tuple[str, str]]:
    """Each document's id and text, its title first, from a file or a folder."""
    options = options or DocumentOptions()
    collector = _core.TextCollector(os.fsencode(path))
    fields = FieldsRead(os.fspath(path))
    reader = DocumentReader(collector, "text", options, fields)
    is_checked = False
    for file in document_files(located(path, "text")):
        with open_source(file, text_encoding=options.text_encoding) as source:
            for _ in reader.read_file(source, form_of_text(source)):
                # Encoding takes hours, so the first documents must show a wrong choice of fields.
                if collector.documents and not is_checked:
                    is_checked = True
                    if not options.text_names:
                        fields.warn_of_unread()
                    elif not fields.text:
                        fields.check_text_fields(options)
                    check_options_were_used(options, [fields])
                yield from collector.take()
    if collector.documents == 0:
        raise InputError(f"{path}: it has no documents; check the path and the file")
    fields.check_text_fields(options)
