"""Inputs for the growth benchmark: ordinary ones of a given size, and ones past the limits."""

import json
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import zstandard

from twogti.files import limits

_WORDS, _WORDS_IN_PASSAGE, _DEPTH = 30_000, 60, 100


def write_text(folder: Path, documents: int, seed: int) -> None:
    """corpus.tsv, of words drawn by Zipf's law, and a vocab.txt that has most of them whole."""
    random = np.random.default_rng(seed)
    words = np.array([f"w{number}" for number in range(10 * _WORDS)], object)
    pieces = ["[UNK]", *words[:_WORDS], *(f"##{digit}" for digit in range(10))]
    (folder / "vocab.txt").write_text("".join(f"{piece}\n" for piece in pieces))
    with (folder / "corpus.tsv").open("w") as out:
        for document in range(documents):
            ranks = (len(words) ** random.random(_WORDS_IN_PASSAGE)).astype(int) - 1
            out.write(f"d{document}\t{' '.join(words[ranks])}\n")


def write_queries_and_run(folder: Path, queries: int) -> None:
    """many.jsonl, from the workload's queries.jsonl; run.trec and its judgements, many.qrels."""
    lines = (folder / "queries.jsonl").read_text().splitlines()
    vectors = islice(cycle(json.loads(line)["vector"] for line in lines), queries)
    with (
        (folder / "many.jsonl").open("w") as query_file,
        (folder / "run.trec").open("w") as run,
        (folder / "many.qrels").open("w") as qrels,
    ):
        for number, vector in enumerate(vectors):
            query_file.write(json.dumps({"id": f"q{number}", "vector": vector}) + "\n")
            run.writelines(f"q{number} Q0 d{n} {n + 1} {_DEPTH - n} run\n" for n in range(_DEPTH))
            qrels.write(f"q{number} 0 d{number % _DEPTH} 1\n")


def oversized_documents() -> dict[str, bytes]:
    def record(vector: bytes, extra: bytes = b"0") -> bytes:
        return b'{"id": "d", "extra": %s, "vector": {%s}}\n' % (extra, vector)

    billions = b"\xff\xff\xff\xff\x07"
    header = b"\x08\x01" + b"".join(bytes([field << 3]) + billions for field in (2, 3, 4, 5))
    return {
        "a line past the limit": record(b'"a": 1', b'"%s"' % (b"x" * 2 * limits.MAX_LINE_BYTES)),
        "a term past the limit": record(b'"%s": 1' % (b"x" * 2 * limits.MAX_TERM_BYTES)),
        "JSON nested a million deep": record(b'"a": 1', b"[" * 10**6 + b"]" * 10**6),
        "a CIFF header that claims billions": bytes([len(header)]) + header,
        "a zstd file of 64 GiB of blank lines": _bomb(record(b'"a": 1')),
    }


def oversized_queries() -> dict[str, bytes]:
    terms = dict.fromkeys(map(str, range(limits.MAX_QUERY_TERMS + 1)), 1)
    return {
        "a query with too many terms": json.dumps({"id": "q", "vector": terms}).encode(),
        "queries that unpack to 64 GiB": _bomb(b'{"id": "q", "vector": {"a": 1}}\n'),
    }


def _bomb(first_line: bytes) -> bytes:
    return zstandard.compress(first_line) + zstandard.compress(b"\n" * 2**26) * 2**10
