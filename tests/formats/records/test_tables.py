"""Corpora as CSV, TSV and PISA's `id text`."""

import csv
import io
import random
import warnings

import pytest

from twogti import TwogtiError, TwogtiWarning
from twogti.files import limits, source
from twogti.records.document_options import DocumentOptions
from twogti.sources import document_reader
from twogti.sources.corpus import read_corpus

pytestmark = pytest.mark.filterwarnings("error")

ANIMALS = {"d1": "otters swim far", "d2": "cats nap all day"}
ROWS = "d1\totters swim far\nd2\tcats nap all day\n"


@pytest.fixture
def read(saved):
    return lambda text, **options: dict(read_corpus(saved(text), DocumentOptions(**options)))


@pytest.mark.parametrize("separator", ",;|\t")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_whatever_a_csv_writer_wrote(read, monkeypatch, separator, quoting):
    warnings.filterwarnings("ignore", ".*read as one document")
    rng = random.Random(separator)
    pieces = [*'",;|\t\n\n é', "cat", "However"]
    texts = {f"doc {i}": "".join(rng.choices(pieces, k=rng.randrange(9))) for i in range(300)}
    file = io.StringIO()
    rows = [("text", "id", "year"), *((text, docid, 1999) for docid, text in texts.items())]
    order = rng.choice([(0, 1, 2), (1, 0, 2), (2, 1, 0)]) if quoting else (1, 2, 0)
    writer = csv.writer(file, delimiter=separator, quoting=quoting)
    writer.writerows([row[column] for column in order] for row in rows)
    assert read(file.getvalue()) == texts
    monkeypatch.setattr(document_reader, "PIECE_BYTES", 7)
    monkeypatch.setattr(source, "CHUNK_BYTES", 13)
    assert read(file.getvalue()) == texts


@pytest.mark.parametrize("header", ["", "pid\tpassage\n"])
def test_stray_quotes_stay_text(read, monkeypatch, header):
    rng = random.Random(1)
    forms = ['"Opens here', 'closes here"', "plain", '"Hi," he said', 'a 5" nail', '"', "tab\there"]
    texts = {str(i): rng.choice(forms) for i in range(500)}
    corpus = header + "".join(f"{docid}\t{text}\n" for docid, text in texts.items())
    for piece_bytes in (1 << 19, 7):
        monkeypatch.setattr(document_reader, "PIECE_BYTES", piece_bytes)
        assert read(corpus) == {i: text.replace("\t", " ") for i, text in texts.items()}


def test_a_late_cell_of_two_lines_in_a_tsv_without_a_header(read):
    rows = "".join(f"{i}\tsome words\n" for i in range(20_000))
    found = read(rows + 'x\t"one\n\ntwo ""2"""\ny\tlast')
    assert (len(found), found["x"]) == (20_002, 'one\n\ntwo "2"')


def test_quotes_that_could_be_either_are_named(read):
    with pytest.warns(TwogtiWarning, match="line 1: a quote opens .* one document"):
        assert read('d1\t"Report.\nHowever\totters"\nd2\tcats\n')["d1"].endswith("otters")
    with pytest.warns(TwogtiWarning, match="line 1: a quote opens .* a document each"):
        assert list(read('book\t"Old and\npets\tcats"\n')) == ["book", "pets"]


def test_rows_of_a_csv_that_no_library_wrote(read):
    rows = 'd1,a, b\nd2, "c,\nd" ,\n\n,\n d3 ,\nd4,5" nail\r\r\n'
    wanted = {"d1": "a, b", "d2": "c,\nd", "d3": "", "d4": '5" nail'}
    assert read("sep=,\nMy corpus\nid,text\n" + rows) == wanted
    with pytest.warns(TwogtiWarning, match="line 2: a cell starts with a quote"):
        assert read('id,text\nd1,"Opens\nd2,"b"\n') == {"d1": '"Opens', "d2": "b"}


@pytest.mark.parametrize(
    ("corpus", "message"),
    [
        ('id,text\nd1,"a\nb"\nno comma\n', "line 4: expected an id and text with ','"),
        ("id,text,year\nd1,a, b,1999\n", "line 2: 4 cells where the header has 3"),
        ('id,text\nd1,"a\nb"\n\nd1,c\n', "line 5: duplicate document id 'd1', .*line 2"),
        ("id,text\n,a\n", "line 2: the id '' is empty"),
        ("The cat sat\nThe dog ran\n", "line 1: expected an id and text"),
    ],
)
def test_mistakes(build, saved, corpus, message):
    with pytest.raises(TwogtiError, match=f"docs, {message}"):
        build(text=saved(corpus))


@pytest.mark.parametrize("separator", "\t,")
def test_header_rows_of_other_names(read, separator):
    def corpus(header):
        return (header + ROWS).replace("\t", separator)

    assert read(corpus("")) == read(corpus("ID\tblurb\n")) == ANIMALS
    for header in ("key\tblurb\n", "Trial Number\tBrief Summary\n", "0\t1\n", "\ttext\n"):
        with pytest.warns(TwogtiWarning, match="line 1 is read as a header row"):
            assert read(corpus(header)) == ANIMALS
    assert read(corpus("k1\tb1\n"), id_field="k1", text_fields="b1") == ANIMALS


@pytest.mark.parametrize(
    "corpus",
    [
        "name\tblurb\nbook\tvery old and heavy\npets\tcats and a dog\n",
        "Number of the trial, if any\tWhat it was about?\n" + ROWS,
        "key2\ttext2\n" + ROWS,
    ],
)
def test_a_first_row_that_may_be_a_header_is_named(read, corpus):
    with pytest.warns(TwogtiWarning, match="the first row, .* is read as a document"):
        assert len(read(corpus)) == 3


@pytest.mark.parametrize(
    ("head", "line"),
    [("d1\ta\n", "\t\n"), ("id,text\nd1,a\n", ",\r\n\n"), ('{"id": 1, "text": "a"}', "\n")],
)
def test_endless_empty_lines(read, monkeypatch, head, line):
    monkeypatch.setattr(source, "CHUNK_BYTES", 1000)
    monkeypatch.setattr(limits, "MAX_EMPTY_BYTES", 20_000)
    assert len(read(head + line * 4000)) == 1
    with pytest.raises(TwogtiError, match="empty lines in a row"):
        read(head + line * 30_000)


def test_a_table_without_ids(read):
    with pytest.raises(TwogtiError, match="no ids, only the columns title, text"):
        read("title,text\nOtters,They swim\n")
    assert read("title,text\nOtters,They swim\n", id_field="title") == {"Otters": "They swim"}


def test_text_where_the_ids_should_be_is_named(read):
    with pytest.warns(
        TwogtiWarning, match="the first cell of each line, such as 'otters swim far'"
    ):
        read("otters swim far\t1\ncats nap all day\t2\n")
    assert read("text\tid\ttitle\nswim\t1\tOtters\n") == {"1": "Otters swim"}


def test_an_old_macs_line_ends_around_a_cell_of_two_lines(read):
    assert read('id,text\rd1,"a\nb"\rd2,c\r') == {"d1": "a\nb", "d2": "c"}
    assert read('d1\ta\rb\rc\nd2\t"d\n') == {"d1": "a\rb\rc", "d2": '"d'}


@pytest.mark.parametrize(
    "corpus",
    ["text,key\nfine food,r1\n", "review,review_id\nfine food,r1\n", ",key,text\n0,r1,fine food\n"],
)
def test_an_id_column_of_another_name(read, corpus):
    with pytest.warns(TwogtiWarning, match="--id-field"):
        assert read(corpus) == {"r1": "fine food"}


def test_pisas_id_and_text(read):
    wanted = {"d1": 'Hello, "big" world', "d2": "", "d3": "a\tb, c"}
    assert read('d1 Hello, "big" world\nd2\n\nd3 a\tb, c') == wanted
    with pytest.warns(TwogtiWarning, match="the first word of each line, such as 'Otters'"):
        assert read("Otters swim far\nCats nap\n") == {"Otters": "swim far", "Cats": "nap"}


def test_a_first_row_that_may_be_a_document_is_never_dropped_in_silence(read):
    with pytest.warns(TwogtiWarning, match="line 1 is read as a header row"):
        read("doc\tcat\n1\totters swim\n2\tbees hum\n")


@pytest.mark.parametrize("separator", "\t,;|")
def test_comments(read, separator):
    rows = ROWS.replace("\t", separator)
    assert read(f"# made on Monday\n{rows}## the end\n") == ANIMALS
    assert read(f"# id{separator}text\n{rows}") == ANIMALS
    with pytest.warns(TwogtiWarning, match="line 3: .* left out as a comment"):
        assert read(f"{rows}# d3{separator}gone\n") == ANIMALS
    assert read(f"text{separator}id\n# Otters{separator}d1\n") == {"d1": "# Otters"}


def test_a_quoted_cell_past_the_limit(read):
    warnings.filterwarnings("ignore", ".*the first cell of each line")
    with pytest.raises(TwogtiError, match="line 2: a quoted cell is longer than the limit of 16"):
        read('d1\ta\nd2\t"' + ("word " * 1000 + "\n") * 3500 + '"\n')


def test_a_column_twice(read):
    assert read("id,text,text\nd1,otters,swim\n") == {"d1": "otters swim"}
    assert read("id,a,a\nd1,otters,swim\n", text_fields="A") == {"d1": "otters swim"}
    with pytest.warns(TwogtiWarning, match="columns named 'id', the first is read"):
        assert read("id,text,id\nd1,otters,7\n") == {"d1": "otters"}


def test_headers_that_could_pass_for_something_else(read):
    assert read("id text\n" + ROWS.replace("\t", " ")) == ANIMALS
    with pytest.warns(TwogtiWarning, match="line 1 is read as a header row"):
        assert read("#\ttext\n" + ROWS) == ANIMALS
    with pytest.warns(TwogtiWarning, match="'d0,bees' is taken for a title"):
        assert read("d0,bees\nid,text\n" + ROWS.replace("\t", ",")) == ANIMALS
