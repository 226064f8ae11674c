import bz2
import gzip
import lzma
import random
import struct

import pytest
import zstandard

from helpers.samples import VECTORS, ciff, ciff_parts, field, ids_of, postings_of, vectors_of
from twogti import Index, TwogtiError, TwogtiWarning

LISTS, RECORDS = ciff_parts(VECTORS)
CLEAN = ciff(LISTS, RECORDS)
UNKNOWN_FIELDS = field(9, 7) + field(10, "new") + b"\x59" + bytes(8) + b"\x65" + bytes(4)
WRONG_TOTALS = field(4, 99) + field(5, 99) + field(6, 5) + b"\x39" + struct.pack("<d", 1e9)

ORDINARY = {
    "clean": CLEAN,
    "unknown fields": ciff(LISTS, RECORDS, extra=UNKNOWN_FIELDS),
    "any order": ciff(LISTS[::-1], RECORDS[::-1]),
    "empty list": ciff([("none", []), *LISTS, ("zero", [(1, 0)])], RECORDS),
    "wrong totals": ciff(LISTS, RECORDS, header=field(2, len(LISTS)) + field(3, 3) + WRONG_TOTALS),
    "header of 123 bytes, which starts with {": ciff(
        LISTS, RECORDS, header=field(2, len(LISTS)) + field(3, 3) + field(8, "x" * 117)
    ),
    "numbers with holes": ciff(
        [(term, [(5 * doc + 1, tf) for doc, tf in postings]) for term, postings in LISTS],
        [(5 * doc + 1, docid, length) for doc, docid, length in RECORDS],
    ),
    "gzip": gzip.compress(CLEAN),
    "bz2": bz2.compress(CLEAN),
    "xz": lzma.compress(CLEAN),
    "zstd": zstandard.compress(CLEAN),
}


@pytest.mark.parametrize("form", ORDINARY)
def test_ordinary_files(build, saved, form):
    index = build(learned=saved(ORDINARY[form], "my file é"))
    assert vectors_of(index) == VECTORS
    assert ids_of(index) == list(VECTORS)


def test_from_standard_input(cli, tmp_path):
    cli("index", "--learned", "-", "-o", tmp_path / "i", input=gzip.compress(CLEAN))
    assert vectors_of(tmp_path / "i") == VECTORS


def test_the_fast_path_agrees_with_the_general_one(build, saved):
    rng = random.Random(1)
    gaps, tfs = [1, 127, 128, 16383, 16384, 2**21 - 1, 2**21], [0, 1, 127, 128, 16383, 16384]
    postings, doc = [], 0
    for _ in range(600):
        doc += rng.choice(gaps)
        postings.append((doc, rng.choice(tfs)))
    records = [(doc, f"d{doc}", 1) for doc, _ in postings]
    wanted = {("t", f"d{doc}"): (0, tf) for doc, tf in postings if tf}
    for extra in (b"", field(9, 1)):  # an unknown field keeps a posting off the fast path
        assert (
            postings_of(build(learned=saved(ciff([("t", postings)], records, extra=extra))))
            == wanted
        )


def test_an_export_of_some_terms_keeps_the_lengths(build, saved):
    whole = postings_of(build(bm25=saved(CLEAN)))
    some = postings_of(build(bm25=saved(ciff(LISTS[:1], RECORDS))))
    assert some == {key: weights for key, weights in whole.items() if key[0] == "a"}


def test_missing_lengths_are_summed(build, saved):
    without = ciff(LISTS, [(doc, docid, 0) for doc, docid, _ in RECORDS])
    assert postings_of(build(bm25=saved(without))) == postings_of(build(bm25=saved(CLEAN)))


def test_a_folder_of_files(build, saved):
    for number, docid in zip((9, 10, 11), VECTORS, strict=True):
        folder = saved(ciff(*ciff_parts({docid: VECTORS[docid]})), f"in/{number}.ciff").parent
    assert list(vectors_of(build(learned=folder)).items()) == list(VECTORS.items())
    saved(CLEAN, "in/12.ciff")
    with pytest.raises(TwogtiError, match=r"12.ciff.*duplicate document id '007'.*/9.ciff"):
        build(learned=folder)


def test_a_scale_brings_large_impacts_into_range(build, saved):
    file = saved(ciff(*ciff_parts({"x": {"a": 70000, "b": 3}})))
    with pytest.raises(TwogtiError, match=r"'a' of 'x' has the impact 70000.*--scale 0.1"):
        build(learned=file)
    with pytest.warns(TwogtiWarning, match=r"1 of 2 .* round to zero"):
        assert vectors_of(build(learned=file, scale=0.1)) == {"x": {"a": 7000}}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            ciff([("a", [(2, 1), (1, 1)])], RECORDS),
            "list 1: the list of 'a' has postings out of order",
        ),
        (ciff([("a", [(1, 1), (1, 1), (2, 1), (2, 1)])], RECORDS), "one document twice"),
        (ciff([("a", [(0, 1), (3, 1)])], RECORDS), "out of range: none of the 3 .* number 3"),
        (ciff([("a", [(0, 1), (2**32, 1)])], RECORDS), "out of range"),
        (ciff([("a", [(2, 1)])], [(1, "x", 1), (3, "y", 1)]), "out of range"),
        (ciff([("a", [(0, 1)])], [(1, "x", 1), (3, "y", 1)]), "out of range"),
        (ciff([("a", [(0, -1)])], RECORDS), "negative weight"),
        (ciff([("a", [(0, 2**32 - 1)])], RECORDS), "negative weight"),
        (ciff(LISTS * 2, RECORDS), "has two lists"),
        (ciff([(b"\xff", [(0, 1)])], RECORDS), "list 1: .* not valid Unicode"),
        (ciff([("x" * 65536, [(0, 1)])], RECORDS), "limit of 65,535 bytes"),
        (ciff(LISTS, [*RECORDS, (3, "NA", 1)]), "record 4: duplicate document id 'NA'"),
        (ciff(LISTS, [*RECORDS, (3, "a\tb", 1)]), "record 4: the id 'a.*b' has a tab"),
        (ciff(LISTS, [*RECORDS, (2, "x", 1)]), "record 4: a second record"),
        (
            ciff(LISTS, RECORDS, header=field(2, 2**31 - 1) + field(3, 2**31 - 1)),
            "claims 2147483647",
        ),
        (ciff(LISTS, RECORDS, header=field(2, 4) + field(3, 3)), "fewer lists"),
        (ciff(LISTS, RECORDS, header=field(2, 6) + field(3, 3)), "more lists"),
        (CLEAN + CLEAN, "bytes follow"),
        (random.Random(0).randbytes(999), "not a CIFF"),
        (b"", "no documents"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_mistakes(build, saved, content, message):
    with pytest.raises(TwogtiError, match=f"bad.ciff.*{message}"):
        build(learned=saved(content, "bad.ciff"))


def test_every_cut_is_refused(build, saved):
    for size in range(1, len(CLEAN)):
        with pytest.raises(TwogtiError, match=r"bad.ciff.*cut"):
            build(learned=saved(CLEAN[:size], "bad.ciff"))


def test_anserinis_export(build, data):
    index = Index(build(learned=data / "samples/toy-complete-20200309.ciff"))
    docids, _, learned = index.postings("text")
    assert (docids, list(learned)) == (["WSJ_1", "TREC_DOC_1", "DOC222"], [1, 1, 3])


def test_a_part_of_a_collection_says_where_its_statistics_come_from(build, saved):
    part = saved(ciff(LISTS, RECORDS, header=field(2, len(LISTS)) + field(3, 3) + field(5, 1000)))
    with pytest.warns(TwogtiWarning, match="total_docs is 1,000, but it has only 3 .* idf"):
        build(bm25=part)
