"""Small collections, and writers of their files that share no code with the readers."""

import json
import random

from helpers.pisa_files import write_lexicon, write_sequences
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


def write_vectors(path, pairs):
    path.write_text(jsonl(dict(pairs)))


def write_pisa(base, vectors, lengths=None, form="payload"):
    lists, file = dict(sorted(inverted(vectors).items())), base.with_suffix
    write_sequences(file(".docs"), [[len(vectors)]] + [[d for d, _ in p] for p in lists.values()])
    write_sequences(file(".freqs"), [[f for _, f in p] for p in lists.values()])
    write_sequences(file(".sizes"), [lengths or [sum(v.values()) for v in vectors.values()]])
    write_lexicon(file(".termlex"), lists, form)
    write_lexicon(file(".doclex"), vectors, form)
    return base
