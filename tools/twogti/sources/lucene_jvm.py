"""Dumps a Lucene index, in a process of its own: `python -m THIS JAR INDEX FOLDER FIELD...`.

A call into Java for each posting is a hundred times too slow, and users have no Java compiler. So
the loops are composed from method handles, which the JVM compiles as it would Java's own loops.
pisa/guided/formats/lucene_dump.hpp describes the files, and turns them into a CIFF. Beside
them, `version` holds the jar's version of Lucene, and `fields.json` each text field's token count.
"""

import json
import os
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np

_STACK_FRAME = re.compile(r"[\w.$/<>@]+\([\w. ]+(:\d+)?\)")
_BUFFER_BYTES = 1 << 20

# Types, as the JVM's descriptors spell them.
_INDEX = "Lorg/apache/lucene/index/"
_TERMS_ENUM, _POSTINGS = f"{_INDEX}TermsEnum;", f"{_INDEX}PostingsEnum;"
_OUTPUT, _BYTES = "Lorg/apache/lucene/store/DataOutput;", "Lorg/apache/lucene/util/BytesRef;"
_STRING = "Ljava/lang/String;"


def _java(name: str) -> Any:
    import jnius  # starts the JVM

    return jnius.autoclass(name)


def _lucene(name: str) -> Any:
    return _java(f"org.apache.lucene.{name}")


def _signature(descriptor: str) -> Any:
    return _java("java.lang.invoke.MethodType").fromMethodDescriptorString(descriptor, None)


def _class(descriptor: str) -> Any:
    import jnius

    return jnius.cast("java.lang.Class", _signature(f"(){descriptor}").returnType())


def _method(owner: str, name: str, descriptor: str, *, static: bool = False) -> Any:
    lookup = _java("java.lang.invoke.MethodHandles").publicLookup()
    find = lookup.findStatic if static else lookup.findVirtual
    return find(_class(owner), name, _signature(descriptor))


def _call(handle: Any, *arguments: Any) -> Any:
    for argument in arguments:
        handle = handle.bindTo(argument)
    return handle.invokeWithArguments(_java("java.util.ArrayList")())


def _dump_loop(out: Any) -> Any:
    """A handle that takes a TermsEnum `terms`, and does what this Java would.

    while (terms.next() != null) {
        out.writeString(terms.term().utf8ToString());
        out.writeVInt(terms.docFreq());
        PostingsEnum postings = terms.postings(null);
        for (int i = 0; i < terms.docFreq(); i++) {
            out.writeVInt(postings.nextDoc());
            out.writeVInt(postings.freq());
        }
    }
    """
    handles = _java("java.lang.invoke.MethodHandles")
    pipe, ignore = handles.filterReturnValue, handles.dropArguments

    def then(first: Any, second: Any) -> Any:
        """Both get the same arguments; what `first` returns, if anything, goes before them."""
        return handles.foldArguments(second, first)

    write_number = _method(_OUTPUT, "writeVInt", "(I)V").bindTo(out)
    write_text = _method(_OUTPUT, "writeString", f"({_STRING})V").bindTo(out)
    count = _method(_TERMS_ENUM, "docFreq", "()I")

    write_posting = then(
        pipe(_method(_POSTINGS, "nextDoc", "()I"), write_number),
        pipe(_method(_POSTINGS, "freq", "()I"), write_number),
    )
    body = ignore(ignore(write_posting, 0, _class("I")), 2, _class(_TERMS_ENUM))
    posting_loop = handles.countedLoop(ignore(count, 0, _class(_POSTINGS)), None, body)
    postings = _method(_TERMS_ENUM, "postings", f"({_POSTINGS}){_POSTINGS}")
    new_postings = handles.collectArguments(postings, 1, handles.zero(_class(_POSTINGS)))

    term = _method(_TERMS_ENUM, "term", f"(){_BYTES}")
    term_text = pipe(term, _method(_BYTES, "utf8ToString", f"(){_STRING}"))
    write_head = then(pipe(term_text, write_text), pipe(count, write_number))
    not_null = _method("Ljava/util/Objects;", "nonNull", "(Ljava/lang/Object;)Z", static=True)
    next_term = _method(_TERMS_ENUM, "next", f"(){_BYTES}")
    has_next = pipe(next_term, not_null.asType(_signature(f"({_BYTES})Z")))
    return handles.whileLoop(None, has_next, then(write_head, then(new_postings, posting_loop)))


def _terms(reader: Any, field: str) -> Any:
    """Of all segments as one; None if the field has no postings."""
    # By name alone, jnius would pick the inherited method for one segment.
    descriptor = f"({_INDEX}IndexReader;{_STRING}){_INDEX}Terms;"
    get_terms = _method(f"{_INDEX}MultiTerms;", "getTerms", descriptor, static=True)
    return _call(get_terms, reader, field)


def _text_fields(reader: Any) -> dict[str, int]:
    """A field without frequencies holds ids or labels."""
    names = _lucene("index.FieldInfos").getIndexedFields(reader).toArray()
    return {
        name: terms.getSumTotalTermFreq()
        for name in sorted(names)
        if name != "id" and (terms := _terms(reader, name)) is not None and terms.hasFreqs()
    }


def _dump_field(terms: Any, path: str) -> None:
    stream = _java("java.io.FileOutputStream")(path)
    out = _lucene("store.OutputStreamIndexOutput")(path, path, stream, _BUFFER_BYTES)
    _call(_dump_loop(out), terms.iterator())
    out.close()


def _live_documents(reader: Any) -> bytes:
    live = _lucene("index.MultiBits").getLiveDocs(reader)
    if live is None:
        return b"\1" * int(reader.maxDoc())
    words = np.array(_lucene("util.FixedBitSet").copyOf(live).getBits(), "<i8")
    return np.unpackbits(words.view(np.uint8), count=reader.maxDoc(), bitorder="little").tobytes()


def _dump(index: Path, folder: Path, fields: list[str]) -> None:
    """Stops before `live` if a field is missing."""
    (folder / "version").write_text(_lucene("util.Version").LATEST.toString())
    # Java spells paths in the locale's encoding. It is given only ASCII ones, relative to here.
    (folder / "index").symlink_to(index)
    directory = _lucene("store.FSDirectory").open(_java("java.io.File")("index").toPath())
    reader = _lucene("index.DirectoryReader").open(directory)
    (folder / "fields.json").write_text(json.dumps(_text_fields(reader)))
    files = {"id": "id"} | {str(number): field for number, field in enumerate(fields)}
    terms = {file: _terms(reader, field) for file, field in files.items()}
    if any(field_terms is None for field_terms in terms.values()):
        return
    for leaf in reader.leaves().toArray():
        leaf.reader().checkIntegrity()  # opening does not check the postings' checksums
    for file, field_terms in terms.items():
        _dump_field(field_terms, file)
    (folder / "live").write_bytes(_live_documents(reader))


def main() -> None:
    import jnius_config

    jar, index, folder = (Path(argument).resolve() for argument in sys.argv[1:4])
    os.chdir(folder)
    jnius_config.set_classpath(str(jar))
    try:
        _dump(index, folder, sys.argv[4:])
    except Exception as error:
        lines = getattr(error, "stacktrace", None) or [str(error)]
        causes = (line for line in lines if not _STACK_FRAME.fullmatch(line))
        sys.exit(" ".join(" ".join(causes).split()))


if __name__ == "__main__":
    main()
