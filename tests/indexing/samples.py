"""Small collections, and writers of their files that share no code with the readers."""

import json
import random
import struct

from twogti import Index
from twogti.store.snapshot import open_snapshot

VECTORS = {
    "007": {"a": 3, '"': 300, "É#:": 1},
    "NA": {},
    "null": {"a": 65535, "A": 2, "a long term of several words": 128},
}


def random_vectors(seed, documents, terms=40, largest=300, density=0.2):
    rng = random.Random(seed)
    return {
        f"d{doc}": {
            f"t{term}": rng.randint(1, largest)
            for term in range(terms)
            if rng.random() < density * 4 / (term + 4)
        }
        for doc in range(documents)
    }


def postings_of(path):
    """{(term, id): (B, L)} of a whole index, as search sees it."""
    terms = {s.native.term(i) for s in open_snapshot(path).segments for i in range(s.native.terms)}
    index = Index(path)
    return {
        (term, docid): (float(bm25), int(learned))
        for term in terms
        for docid, bm25, learned in zip(*index.postings(term), strict=True)
    }


def ids_of(path):
    return list(open_snapshot(path).ids())


def vectors_of(path):
    vectors = {docid: {} for docid in ids_of(path)}
    for (term, docid), (_, learned) in postings_of(path).items():
        vectors[docid][term] = learned
    return vectors


def inverted(vectors):
    lists = {}
    for doc, vector in enumerate(vectors.values()):
        for term, weight in vector.items():
            lists.setdefault(term, []).append((doc, weight))
    return lists


def jsonl(vectors, id_field="id", **options):
    records = ({id_field: docid, "vector": vector} for docid, vector in vectors.items())
    return "".join(json.dumps(record, **options) + "\n" for record in records)


def varint(value):
    value %= 1 << 64
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)


def delimited(data):
    return varint(len(data)) + data


def field(number, value):
    """A protobuf field, left out if it is zero or empty."""
    if not value:
        return b""
    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    return varint(number << 3 | 2) + delimited(value.encode() if isinstance(value, str) else value)


def ciff(lists, records, *, extra=b"", header=None):
    """From (term, [(doc, tf)]) and (doc, id, length). `extra` ends each part."""
    messages = [header or field(1, 1) + field(2, len(lists)) + field(3, len(records))]
    for term, postings in lists:
        gaps = [
            doc - last for (doc, _), (last, _) in zip(postings, [(0, 0), *postings], strict=False)
        ]
        each = (
            field(1, gap) + field(2, tf) + extra
            for gap, (_, tf) in zip(gaps, postings, strict=True)
        )
        body = b"".join(b"\x22" + delimited(posting) for posting in each)
        messages.append(field(1, term) + field(2, len(postings)) + body)
    messages += [field(1, doc) + field(2, docid) + field(3, n) for doc, docid, n in records]
    return b"".join(delimited(message + extra) for message in messages)


def ciff_parts(vectors):
    records = [(doc, i, sum(v.values())) for doc, (i, v) in enumerate(vectors.items())]
    return list(inverted(vectors).items()), records


def lexicon(names, form="payload"):
    encoded = [name.encode() for name in names]
    offsets = [sum(map(len, encoded[:i])) for i in range(len(names) + 1)]
    head = {"payload": b"", "table": b"\x87\1\1", "wide table": b"\x87\1\3"}[form]
    width = "I" if form == "table" else "Q"
    numbers = struct.pack(f"<Q{len(offsets)}{width}", len(names), *offsets)
    return (head and head.ljust(8, b"\0")) + numbers + b"".join(encoded)


def write_pisa(base, vectors, lengths=None, form="payload"):
    def sequences(rows):
        return b"".join(struct.pack(f"<{len(row) + 1}I", len(row), *row) for row in rows)

    lists = dict(sorted(inverted(vectors).items()))
    files = {
        ".docs": sequences([[len(vectors)]] + [[d for d, _ in p] for p in lists.values()]),
        ".freqs": sequences([[f for _, f in p] for p in lists.values()]),
        ".sizes": sequences([lengths or [sum(v.values()) for v in vectors.values()]]),
        ".termlex": lexicon(lists, form),
        ".doclex": lexicon(vectors, form),
    }
    for suffix, content in files.items():
        base.with_suffix(suffix).write_bytes(content)
    return base
