import struct

import pytest

from helpers.samples import VECTORS, postings_of, random_vectors, vectors_of, write_pisa
from twogti import TwogtiError, TwogtiWarning, build_index


@pytest.mark.parametrize("form", ["payload", "table", "wide table"])
def test_a_plain_collection_by_any_of_its_names(build, tmp_path, form):
    (tmp_path / "in").mkdir()
    base = write_pisa(tmp_path / "in/inv", VECTORS, form=form)
    for path in (base, base.with_suffix(".docs"), base.parent):
        assert vectors_of(build(learned=path)) == VECTORS
    assert postings_of(build(bm25=base)) == postings_of(build(bm25=VECTORS))


def test_a_count_that_starts_like_a_lookup_table(build, tmp_path):
    vectors = random_vectors(1, 0x187)
    assert vectors_of(build(learned=write_pisa(tmp_path / "inv", vectors))) == vectors


def test_lexicons_of_the_forward_index_or_as_text_or_none(build, tmp_path):
    base = write_pisa(tmp_path / "inv", VECTORS)
    base.with_suffix(".termlex").rename(tmp_path / "fwd.termlex")
    base.with_suffix(".doclex").unlink()
    with pytest.warns(TwogtiWarning, match="3 documents are named by their numbers"):
        assert list(vectors_of(build(learned=base))) == ["0", "1", "2"]
    base.with_suffix(".documents").write_text("\r\n".join(VECTORS))
    assert vectors_of(build(learned=base)) == VECTORS


SHUFFLED = dict(reversed(VECTORS.items()))


def write_renamed(base, vectors, doclex, termlex):
    written = write_pisa(base.with_name("written"), vectors)
    names = {suffix: base.name + suffix for suffix in (".docs", ".freqs", ".sizes")}
    for suffix, name in (names | {".doclex": doclex, ".termlex": termlex}).items():
        written.with_suffix(suffix).replace(base.with_name(name))
    return base


@pytest.mark.parametrize(
    ("name", "doclex", "termlex"),
    [
        ("inv", "doclex", "termlex"),
        ("inv", "inv.docmap", "inv.termmap"),
        ("index", "fwd.doclex", "fwd.termlex"),
        ("cw.inv.bp", "cw.fwd.bp.docmap", "cw.fwd.termlex"),
    ],
)
def test_other_names_of_lexicons(build, tmp_path, name, doclex, termlex):
    base = write_renamed(tmp_path / name, VECTORS, doclex, termlex)
    assert vectors_of(build(learned=base)) == VECTORS


def test_a_reordered_collection_takes_its_own_lexicon(tmp_path):
    plain = write_renamed(tmp_path / "inv", VECTORS, "fwd.doclex", "fwd.termlex")
    reordered = write_renamed(tmp_path / "inv.bp", SHUFFLED, "fwd.bp.doclex", "fwd.termlex")
    for base, lexicon in ((plain, "fwd.doclex"), (reordered, "fwd.bp.doclex")):
        report = build_index(tmp_path / f"{base.name}-index", learned=base)
        assert vectors_of(report.path) == VECTORS
        assert f"ids: {tmp_path / lexicon}" in str(report)


@pytest.mark.parametrize(
    ("name", "doclex", "keep_plain"),
    [
        ("other", "new.doclex", True),
        ("other", "new.doclex", False),
        ("other", "elsewhere", True),
        ("inv.bp", "elsewhere", False),
    ],
)
def test_no_guess_between_lexicons(build, tmp_path, name, doclex, keep_plain):
    write_renamed(tmp_path / "inv", VECTORS, "fwd.doclex", "fwd.termlex")
    base = write_renamed(tmp_path / name, SHUFFLED, doclex, f"{name}.termlex")
    if not keep_plain:
        (tmp_path / "inv.docs").unlink()
    with pytest.raises(TwogtiError, match=r"fwd\.doclex .*--doclex"):
        build(learned=base)
    assert vectors_of(build(learned=base, doclex=tmp_path / doclex)) == VECTORS


def test_named_lexicons(build, saved, tmp_path):
    own = write_pisa(tmp_path / "own", {"x": {"a": 1}, "y": {"b": 2}})
    names = {"doclex": saved("y\nx\n", "ids.txt"), "termlex": saved("b\na\n", "terms.txt")}
    assert vectors_of(build(learned=own, **names)) == {"y": {"b": 1}, "x": {"a": 2}}
    # Of two collections, they are for the one that has none.
    bare = write_renamed(tmp_path / "bare", {"y": {"a": 3}, "x": {"b": 4}}, "gone", "gone")
    both = build(learned={"x": {"a": 1}, "y": {"b": 2}}, bm25={"y": {"b": 3}, "x": {"a": 4}})
    assert postings_of(build(learned=own, bm25=bare, **names)) == postings_of(both)
    with pytest.raises(TwogtiError, match="--doclex is for a PISA collection"):
        build(learned=VECTORS, doclex=names["doclex"])
    with pytest.raises(TwogtiError, match="absent: cannot read it"):
        build(learned=own, doclex=tmp_path / "absent")


def test_a_merged_collection_gives_both_sides(build, tmp_path):
    learned, counts = random_vectors(1, 200, largest=250), random_vectors(2, 200, largest=5)
    packed = {
        i: {t: counts[i].get(t, 0) << 9 | learned[i].get(t, 0) for t in learned[i] | counts[i]}
        for i in learned
    }
    base = write_pisa(tmp_path / "inv", packed, [sum(v.values()) for v in counts.values()])
    both = build(learned=learned, bm25=counts, fill="zero", keep_bm25_only=True)
    assert postings_of(build(learned=base)) == postings_of(both)
    assert postings_of(build(bm25=base)) == postings_of(build(bm25=counts))
    assert vectors_of(build(learned=base, pisa_freqs="plain")) == packed


def test_ambiguous_freqs_are_named(build, tmp_path):
    base = write_pisa(tmp_path / "inv", random_vectors(1, 200, largest=2000), [50] * 200)
    with pytest.warns(TwogtiWarning, match=r"ambiguous.*--pisa-freqs"):
        build(learned=base)


@pytest.mark.parametrize("suffix", [".docs", ".freqs", ".sizes", ".termlex", ".doclex"])
def test_every_cut_is_refused(build, tmp_path, suffix):
    file = write_pisa(tmp_path / "inv", VECTORS).with_suffix(suffix)
    whole = file.read_bytes()
    for size in range(len(whole)):
        file.write_bytes(whole[:size])
        with pytest.raises(TwogtiError, match=f"inv{suffix}: "):
            build(learned=tmp_path / "inv")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([1, 2, 2, 1, 0], "out of order"),
        ([1, 2, 2, 0, 2], "out of range"),
        ([1, 4_000_000_000, 2, 0, 1], "4000000000 documents"),
        ([1, 2, 4_000_000_000, 0, 1], "cut in list 0"),
    ],
)
def test_mistakes(build, tmp_path, words, message):
    base = write_pisa(tmp_path / "inv", {"x": {"a": 1}, "y": {"a": 1}})
    base.with_suffix(".docs").write_bytes(struct.pack("<5I", *words))
    with pytest.raises(TwogtiError, match=message):
        build(learned=base)


def test_a_merged_collection_warns_once_though_it_is_read_twice(build, tmp_path):
    base = write_pisa(tmp_path / "inv", {"a": {"t": 2 << 9 | 7}, "b": {"t": 1 << 9 | 3}})
    base.with_suffix(".termlex").unlink()
    with pytest.warns(TwogtiWarning, match="termlex is missing") as caught:
        build(learned=base, pisa_freqs="merged")
    assert len(caught) == 1
