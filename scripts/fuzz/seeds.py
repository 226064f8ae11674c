"""Valid inputs for each fuzz target, written by twogti itself. tests/fuzz gives their layouts."""

import json
import struct
import subprocess
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

from twogti.build import build_index
from twogti.exchange.export import export_index
from twogti.store.manifest import SEGMENT_FILES

_SEPARATOR = b"\n-8<-\n"
_TOOLS = Path("build/bin")

# A number of documents, and the documents of each term: lists of every length class and layout.
Shape = tuple[int, dict[str, range]]
_TINY: Shape = 5, {"a": range(5), "##é": range(1, 5, 2), '"': range(4, 5)}
_BLOCKS: Shape = 300, {"all": range(300), "block": range(0, 256, 2), "few": range(7, 300, 50)}
_TILES: Shape = 70_000, {"a": range(0, 70_000, 130), "b": range(9, 70_000, 9001), "c": range(200)}
_DENSE: Shape = 9000, {"dense": range(0, 9000, 3), "some": range(3, 9000, 40)}


def _build(folder: Path, shape: Shape, encoding: str = "tiled", largest: int = 200) -> Path:
    documents, lists = shape

    def vectors(modulus: int) -> Iterator[dict[str, object]]:
        for n in range(documents):
            vector = {term: 1 + n * 37 % modulus for term, docs in lists.items() if n in docs}
            yield {"id": f"d{n}", "vector": vector, "number": n % 150, "tags": ["b", "ab"[n % 2]]}

    path = folder / "index"
    sides: Any = {"learned": vectors(largest), "bm25": vectors(4)}
    fields = ["number", "tags"] if documents <= _BLOCKS[0] else []
    sides["approximate"] = encoding == "tiled" and documents <= _BLOCKS[0]
    build_index(path, encoding=encoding, filter_fields=fields, replace=True, **sides)
    return path


def _export(index: Path, kind: str, side: str) -> Path:
    path = index.with_name("export")
    export_index(index, path, kind, side=side)
    return path


def _join(*paths: Path) -> bytes:
    return _SEPARATOR.join(path.read_bytes() for path in paths)


def _ciff(folder: Path) -> Iterator[bytes]:
    for shape, largest in product((_TINY, _BLOCKS), (200, 40_000)):
        yield _export(_build(folder, shape, largest=largest), "ciff", "learned").read_bytes()


def _jsonl(folder: Path) -> Iterator[bytes]:
    lines = _export(_build(folder, _TINY), "jsonl", "learned").read_bytes()
    records = [json.loads(line) for line in lines.splitlines()]
    odd = {"_id": 7, "more": [{"x": None}, True, "\\\n"], "vector": {"😀": 1.5e-2, "b": 0}}
    for kind in (b"0", b"1"):
        yield kind + lines
        yield kind + json.dumps([*records, odd], indent=1).encode()
    yield b'2{"_id": "1", "title": "A\\tb", "text": "c \\u00e9"}\n{"id": 2, "contents": "c c"}'
    yield b"3d1\tsome text\n\nd2\ttitle\tmore text"
    yield b'4year\tid\ttext\n0\td1\t"a\n""b"""\n1\td2\t"c\n2\td3\td"\n'
    yield b"5d1 some text\nd2\n"
    yield b'6# note\nd1,a, b\nd2, "c,\n""d""" ,\nd3,"e\n'
    yield b'0{"meta": {"id": 1}, "ml": {"tokens": {"indices": [1, 2], "values": [3, 0.5]}}}'
    yield b'0{"id": 1, "vector": [["a", 1], {"token": 7, "weight": 2}]}'


def _index(folder: Path) -> Iterator[bytes]:
    cases = product((_TINY, _BLOCKS, _TILES, _DENSE), (False, True), (200, 40_000))
    for number, (shape, simdbp, largest) in enumerate(cases):
        index = _build(folder, shape, "block_simdbp" if simdbp else "tiled", largest)
        files = [
            (index / name).read_bytes() if (index / name).exists() else b""
            for name in SEGMENT_FILES
        ]
        documents = 0 if shape is _TINY else shape[0]
        if documents:
            files[1] = files[2] = b""
            files[5] = files[5][:64]
        deleted = b"\x05" * -(-shape[0] // 8)
        files.append(deleted if largest == 200 and shape is not _TILES else b"")
        yield struct.pack("<4BI", simdbp, 3, number, number, documents) + _SEPARATOR.join(files)
        if (index / "cells.bin").exists():  # 132 chooses approximate search
            yield struct.pack("<4BI", 0, 3, 132, number, documents) + _SEPARATOR.join(files)


def _pisa(folder: Path) -> Iterator[bytes]:
    def write(tool: str, *flags: str) -> Path:
        path = folder / tool
        command = [str(_TOOLS / tool), "-c", str(base), "-o", str(path), *flags]
        subprocess.run(command, check=True, capture_output=True)
        return path

    for shape in (_TINY, _BLOCKS):
        base = _export(_build(folder, shape), "pisa", "merged")
        suffixes = (".docs", ".freqs", ".sizes", ".termlex", ".doclex")
        yield b"0" + _join(*map(base.with_suffix, suffixes))
        yield b"1q1:a all the\n2\tfew few" + _SEPARATOR + _join(base.with_suffix(".termlex"))
        for scorer in ("gt", "quantized", "bm25"):
            wand = write("create_wand_data", "-s", scorer, "-b", "64")
            for kind, encoding in ((b"2", "block_simdbp"), (b"3", "tiled")):
                yield kind + _join(write("compress_inverted_index", "-e", encoding), wand)
    yield b"1q1:0 1 1\r\n2^3.5 7\n"
    yield b"1" + "q1:0 1\n".encode("utf-16")


SEEDS: dict[str, Callable[[Path], Iterator[bytes]]] = {
    "ciff": _ciff,
    "jsonl": _jsonl,
    "pisa": _pisa,
    "index": _index,
}
