"""PISA's files and tools, read and written here without any of the code under test."""

import struct
import subprocess
from collections import defaultdict
from pathlib import Path

import numpy as np

from twogti.exchange.pisa_tools import tools_directory


def tool(name, *args, status=0, input=b"", folder=None, **options):
    """Runs one of the four tools; `status=None` accepts any exit but a crash."""
    done = subprocess.run(
        [(folder or tools_directory()) / name, *map(str, args)],
        input=input,
        capture_output=True,
        **options,
    )
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode(errors="replace")
    assert done.returncode in ((0, 1) if status is None else (status,)), done.stderr
    return done


def write_sequences(path, sequences):
    words = [np.concatenate([[len(values)], values]) for values in sequences]
    np.concatenate(words).astype("<u4").tofile(path)


def read_sequences(path):
    words, at, sequences = np.fromfile(path, "<u4"), 0, []
    while at < len(words):
        sequences.append(words[at + 1 : at + 1 + words[at]].tolist())
        at += 1 + int(words[at])
    return sequences


def write_lexicon(path, names, form="payload"):
    encoded = [name.encode() for name in names]
    offsets = [sum(map(len, encoded[:i])) for i in range(len(names) + 1)]
    head = {"payload": b"", "table": b"\x87\1\1", "wide table": b"\x87\1\3"}[form]
    width = "I" if form == "table" else "Q"
    numbers = struct.pack(f"<Q{len(offsets)}{width}", len(names), *offsets)
    Path(path).write_bytes((head and head.ljust(8, b"\0")) + numbers + b"".join(encoded))


def read_lexicon(path):
    raw = Path(path).read_bytes()
    count = int.from_bytes(raw[:8], "little")
    offsets, text = np.frombuffer(raw, "<u8", count + 1, 8), raw[8 * (count + 2) :]
    return [text[offsets[i] : offsets[i + 1]].decode() for i in range(count)]


def write_collection(basename, lengths, lists, names=True):
    """`lists` holds (docs, freqs). Terms are t0000, t0001, ... and documents d0, d1, ..."""
    write_sequences(f"{basename}.docs", [[len(lengths)], *(docs for docs, _ in lists)])
    write_sequences(f"{basename}.freqs", [freqs for _, freqs in lists])
    write_sequences(f"{basename}.sizes", [lengths])
    write_lexicon(f"{basename}.termlex", [f"t{n:04}" for n in range(len(lists))])
    write_lexicon(f"{basename}.doclex", [f"d{n}" for n in range(len(lengths) if names else 1)])


def read_collection(basename):
    """{term: {document id: freq}}"""
    ids, terms = read_lexicon(f"{basename}.doclex"), read_lexicon(f"{basename}.termlex")
    count, *docs = read_sequences(f"{basename}.docs")
    assert count == [len(ids)]
    lists = zip(terms, docs, read_sequences(f"{basename}.freqs"), strict=True)
    return {term: {ids[d]: f for d, f in zip(ds, fs, strict=True)} for term, ds, fs in lists}


def random_lists(rng, documents, sizes, max_freq):
    return [
        (np.sort(rng.choice(documents, size, replace=False)), rng.integers(1, max_freq + 1, size))
        for size in sizes
    ]


def compress(basename, encoding, scorer, *wand_flags):
    """Writes an index and WAND data, and gives the flags of a search on them."""
    index, wand = f"{basename}.{encoding}", f"{basename}.{scorer}.wand"
    tool("compress_inverted_index", "-c", basename, "-o", index, "-e", encoding, "--check")
    tool("create_wand_data", "-c", basename, "-o", wand, "-s", scorer, *(wand_flags or ("-b", 64)))
    return ["-e", encoding, "-i", index, "-w", wand, "-s", scorer]


def parse_run(text):
    """{query id: [(document id, score)]}"""
    run = defaultdict(list)
    for line in text.splitlines():
        query, _, docid, _, score, _ = line.split()
        run[query].append((docid, float(score)))
    return dict(run)
