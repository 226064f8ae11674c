"""CIFF for the peers, decoded a whole list at a time and without any of twogti's code."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from ciff_toolkit.ciff_pb2 import DocRecord, Header
from ciff_toolkit.read import MessageReader
from numpy.typing import NDArray

Numbers = NDArray[np.uint32]
_TERM_TAG, _POSTING_TAG, _GAP_TAG, _IMPACT_TAG = 0x0A, 0x22, 0x08, 0x10


def read_header(path: Path) -> Header:
    with MessageReader(path) as reader:
        return reader.read_message(Header)


def read_ciff(
    path: Path, on_list: Callable[[Numbers, Numbers], None]
) -> tuple[list[str], list[str], Numbers]:
    """Calls `on_list(documents, impacts)` for each list. Returns terms, ids and lengths."""
    terms = []
    with MessageReader(path) as reader:
        header = reader.read_message(Header)
        for _ in range(header.num_postings_lists):
            term, documents, impacts = _decode_list(reader.read_serialized())
            if documents.size:  # PISA cannot hold an empty list
                terms.append(term)
                on_list(documents, impacts)
        ids, lengths = [""] * header.num_docs, np.ones(header.num_docs, np.uint32)
        for _ in range(header.num_docs):
            record = reader.read_message(DocRecord)
            ids[record.docid] = record.collection_docid
            lengths[record.docid] = max(record.doclength, 1)
    return terms, ids, lengths


def read_matrix(path: Path) -> tuple[Any, list[str], list[str]]:
    """A SciPy matrix with a column for each term, then the terms and the ids."""
    all_documents, all_impacts, ends = bytearray(), bytearray(), [0]

    def add_list(documents: Numbers, impacts: Numbers) -> None:
        all_documents.extend(documents.tobytes())
        all_impacts.extend(impacts.astype(np.uint16).tobytes())
        ends.append(ends[-1] + impacts.size)

    terms, ids, _ = read_ciff(path, add_list)
    arrays = np.frombuffer(all_impacts, np.uint16), np.frombuffer(all_documents, np.int32), ends
    return scipy.sparse.csc_matrix(arrays, (len(ids), len(terms))), terms, ids


def _decode_list(message: bytes) -> tuple[str, Numbers, Numbers]:
    at, term = 0, ""
    while at < len(message) and message[at] != _POSTING_TAG:
        tag = message[at]
        value, at = _varint(message, at + 1)
        if tag == _TERM_TAG:
            term = message[at : at + value].decode()
            at += value
    # From the first posting on, the message is nothing but pairs of a tag and a varint.
    numbers = _all_varints(message[at:])
    tags, values = numbers[0::2], numbers[1::2]
    starts = tags == _POSTING_TAG
    rows = np.cumsum(starts) - 1
    gaps, impacts = np.zeros((2, int(starts.sum())), np.uint32)
    for column, tag in ((gaps, _GAP_TAG), (impacts, _IMPACT_TAG)):
        present = tags == tag
        column[rows[present]] = values[present]
    if impacts.size and not 1 <= impacts.min() <= impacts.max() <= 65535:
        raise ValueError(f"term {term!r}: the peers need impacts from 1 to 65,535")
    return term, np.cumsum(gaps, dtype=np.uint32), impacts


def _varint(message: bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    while message[at] >= 128:
        value |= (message[at] & 127) << shift
        at, shift = at + 1, shift + 7
    return value | message[at] << shift, at + 1


def _all_varints(raw: bytes) -> Numbers:
    octets = np.frombuffer(raw, np.uint8)
    ends = np.flatnonzero(octets < 128)
    values = octets[ends].astype(np.uint32)
    extra_bytes = np.diff(ends, prepend=-1) - 1
    longer, back = np.flatnonzero(extra_bytes), 1
    while longer.size:
        values[longer] = (values[longer] << 7) | (octets[ends[longer] - back] & 127)
        longer, back = longer[extra_bytes[longer] > back], back + 1
    return values
