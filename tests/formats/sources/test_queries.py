import gzip
import json
import struct
import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from twogti import Index, TwogtiError, TwogtiWarning, build_index
from twogti.files import limits
from twogti.sources.queries import read_queries

CLEAN = {"007": {"Cat": 2, '"': 1, "#": 1}, "NA": {":": 1, "null": 3}}
RECORDS = [{"id": query_id, "vector": vector} for query_id, vector in CLEAN.items()]
JSONL = "\n".join(map(json.dumps, RECORDS))
TSV = '007\t" Cat Cat #\nNA\t: null null null\n'


@pytest.fixture
def read(tmp_path):
    def read(text, warning=None, **options):
        (tmp_path / "q").write_bytes(text.encode() if isinstance(text, str) else text)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            queries = read_queries(tmp_path / "q", **options)
        assert [warning in str(one.message) for one in caught if warning] == [True] * bool(warning)
        assert warning or not caught, caught[0].message
        return queries

    return read


def counted(queries):
    return {key: Counter(q.split()) if isinstance(q, str) else q for key, q in queries.items()}


@pytest.mark.parametrize(
    "text",
    [
        JSONL,
        JSONL.replace('"id"', '"_id"'),
        JSONL.replace('"id"', '"content": "text", "query_id"'),
        JSONL.replace('"id"', '"qid"').replace("vector", "query_toks"),
        JSONL.replace("\n", ",\n"),
        json.dumps(RECORDS),
        json.dumps(RECORDS, indent=2),
        "\n".join(json.dumps(record, indent=1) for record in RECORDS),
        json.dumps(CLEAN),
        JSONL.replace(": 2", ': "2"'),
        f"```tsv\n{TSV}```",
        JSONL.replace('"id"', '"question_id"'),
        json.dumps([{"id": key, "vector": list(q.items())} for key, q in CLEAN.items()]),
        json.dumps([{"id": k, "indices": [*q], "values": [*q.values()]} for k, q in CLEAN.items()]),
        json.dumps([{"id": k, "tokens": [*q], "weights": [*q.values()]} for k, q in CLEAN.items()]),
        json.dumps([{"id": k, "tokens": [*q], "values": [*q.values()]} for k, q in CLEAN.items()]),
        json.dumps([{"id": k, "tokens": ["x"], "weights": q} for k, q in CLEAN.items()]),
        json.dumps({k: {"indices": [*q], "values": [*q.values()]} for k, q in CLEAN.items()}),
        json.dumps([{"id": k, "tokens": list(Counter(q).elements())} for k, q in CLEAN.items()]),
        "Encoded queries\t\nqid\ttext\n" + TSV,
        "Topic No\tSearch string\n" + TSV,
        TSV.replace("Cat #", "Cat\t#"),
        '007\t""" Cat\n\nCat\n# "\nNA\t: null null null',
        'id,text\n007,""" Cat Cat\n# "\nNA,: null null null',
        "".join(f"{query_id}\t{json.dumps(vector)}\n" for query_id, vector in CLEAN.items()),
        TSV,
        "qid\tquery\n" + TSV,
        "# encoded on Monday\n" + TSV.replace("\n", "\t\t\n\t\t\n").replace(" ", "  "),
        '007\t""" Cat Cat #"\n"NA"\t": null null null"',
        '\ttext\tid\n0\t" Cat Cat #\t007\n1\t: null null null\tNA',
        'id,text\n007,""" Cat Cat #"\nNA,: null null null\n,\n',
        'sep=;\n007;""" Cat\nCat #"\nNA;: null null null',
        TSV.replace("\t", ":"),
        TSV.replace("\t", "|").replace('" Cat Cat #', '""" Cat Cat #"'),
        'query,qid\n""" Cat Cat #",007\n: null null null,NA',
        '# text|id\n""" Cat Cat #"|007\n: null null null|NA',
        "id\tvector\ttext\n"
        + f"007\t{json.dumps([*CLEAN['007'].items()])}\tx\nNA\t\t: null null null",
    ],
)
def test_every_form_gives_the_same_queries(text, read):
    assert list(counted(read(text)).items()) == list(CLEAN.items())


def test_numeric_ids_stay_as_written(read):
    ids = ["1.10", "1e5", "12345678901234567890123"]
    assert list(read("\n".join(f'{{"id": {n}, "vector": {{}}}}' for n in ids))) == ids


def test_a_quote_at_both_ends_is_a_token(read):
    assert read('1\t" a "\n2\t" "') == {"1": '" a "', "2": '" "'}


def test_a_topic_without_its_closing_tag_ends_at_the_next(read):
    assert read("<top><num>1<title>a\n<top><num>2<title>b</top>") == {"1": "a", "2": "b"}


def test_stray_quotes_join_no_lines(read):
    assert read('1\t"to be\n2\tor not\n3\tto be"') == {"1": '"to be', "2": "or not", "3": 'to be"'}


def test_a_query_may_be_empty(read):
    assert read("1\n2\ta\n3\t\n") == {"1": "", "2": "a", "3": ""}
    records = '{"id": 1, "vector": null, "text": "a"}\n{"id": 2, "vector": null}'
    assert read(records, "1 of the queries, such as '2', are empty") == {"1": "a", "2": ""}


@pytest.mark.parametrize(
    ("text", "queries", "warning"),
    [
        ("1\ta\tx\n2\tb\ty", {"1": "a x", "2": "b y"}, "over two columns"),
        ("1,a\n2,b, c", {"1": "a", "2": "b, c"}, None),
        ("text,key\n# of cats,a\ndogs,b", {"a": "# of cats", "b": "dogs"}, None),
        ("one\ttext\ntwo\tb", {"one": "text", "two": "b"}, None),
        ("a|1,cats\na|2,dogs", {"a|1": "cats", "a|2": "dogs"}, None),
        ("1|cats, dogs", {"1": "cats, dogs"}, None),
        ("Queries\n1\ta", {"1": "a"}, "taken for a title"),
        ("Nummer\tAnfrage\n1\ta\n2\tb", {"1": "a", "2": "b"}, "taken for a header"),
        ("lang,Query No,Query Words\nen,1,a", {"1": "a"}, None),
        ("qid\tlang\twording\n1\ten\tlong text", {"1": "long text"}, "under 'wording'"),
        ("id\ttext\nmy query\ta", {"my query": "a"}, None),
        ("NA\tcats\n1\tdogs", {"NA": "cats", "1": "dogs"}, None),
        ("ab\tcats\ncd\tdogs", {"ab": "cats", "cd": "dogs"}, None),
        ("nq:1\tcats\nnq:2\tdogs", {"nq:1": "cats", "nq:2": "dogs"}, None),
        ("1\t7 7 8\n2\t9", {"1": "7 7 8", "2": "9"}, None),
        ("40\t7\n12\t9", {"40": "7", "12": "9"}, "--query-format pisa"),
    ],
)
def test_tables_say_so_where_they_guess(read, text, queries, warning):
    found = read(text, warning)
    assert (found, found.is_pisa) == (queries, False)


@pytest.mark.parametrize(
    ("text", "queries"),
    [
        ("40\t7\n\n12\t9\t9\n5\n", {"0": "40 7", "2": "12 9 9", "3": "5"}),
        ("\n40 7\t8\n12\n", {"1": "40 7 8", "2": "12"}),
        ("cats\tnap\totters\ndogs\n", {"0": "cats nap otters", "1": "dogs"}),
        ("cats nap\n\nwell, do they\nno\n", {"0": "cats nap", "2": "well, do they", "3": "no"}),
        ("q7:cats\n\ndogs\n", {"q7": "cats", "2": "dogs"}),
    ],
)
def test_pisas_lines_without_ids_are_numbered_by_their_place(read, text, queries):
    assert read(text, "numbered by their place") == queries


def test_pisas_terms_may_be_parted_by_tabs(read):
    assert read("7:40\t7\n8:12\t9") == {"7": "40 7", "8": "12 9"}
    assert read("40\t7\n12\t9", is_pisa=True) == {"0": "40 7", "1": "12 9"}
    with pytest.raises(TwogtiError, match="seems to start with an id"):
        read("1 cats nap\n2 dogs")


@pytest.mark.parametrize(
    "text",
    [
        '{"id": 1, "text": "a", "excluded_ids": ["d 1", 2]}\n'
        '{"id": 2, "text": "b", "excluded_ids": ["N/A"]}',
        "id\ttext\texcluded_ids\n1\ta\t['d 1', 2]\n2\tb\t",
    ],
)
def test_excluded_ids(read, text):
    assert read(text).excluded == {"1": ["d 1", "2"]}


def test_binary_files(read, tmp_path):
    vectors = {"0": {"1": 0.5, "4": 2}, "1": {"4": 1}}
    assert read(struct.pack("<3q3q3i3f", 2, 9, 3, 0, 2, 3, 1, 4, 4, 0.5, 2, 1)) == vectors
    assert read(struct.pack("<II2I2fIIf", 2, 2, 1, 4, 0.5, 2, 1, 4, 1)) == vectors
    matrix = sparse.csr_array([[0, 0.5, 0, 0, 2], [0, 0, 0, 0, 1]])
    sparse.save_npz(tmp_path / "q.npz", matrix)
    assert read_queries(tmp_path / "q.npz") == vectors
    parts = {name: getattr(matrix, name) for name in ("data", "indices", "indptr")}
    np.savez(tmp_path / "query-embeddings.npz", **parts)
    (tmp_path / "query-ids.txt").write_text("a\nb\n")
    assert read_queries(tmp_path) == {"a": vectors["0"], "b": vectors["1"]}
    cells = [{"indices": [1, 4], "values": [0.5, 2]}, None]
    frame = pd.DataFrame({"qid": [7, 8], "vector": cells, "text": [None, "cats"]})
    for write in (frame.to_parquet, frame.to_feather):
        write(tmp_path / "table")
        assert read_queries(tmp_path / "table") == {"7": vectors["0"], "8": "cats"}
    frame.assign(qid=7).to_parquet(tmp_path / "table")
    with pytest.raises(TwogtiError, match="row 2: duplicate query id"):
        read_queries(tmp_path / "table")


def test_a_beir_folder_gives_the_queries_of_its_test_split(tmp_path):
    (tmp_path / "queries.jsonl").write_text('{"_id": "1", "text": "a"}\n{"_id": "2", "text": "b"}')
    assert read_queries(tmp_path) == {"1": "a", "2": "b"}
    (tmp_path / "qrels").mkdir()
    (tmp_path / "qrels/test.tsv").write_text("query-id\tcorpus-id\tscore\n2\td\t1\n")
    with pytest.warns(TwogtiWarning, match=r"only the 1 of its 2 queries that test\.tsv judges"):
        assert read_queries(tmp_path) == {"2": "b"}


@pytest.mark.parametrize("line", ["# a comment\n", "<x>\n", "[\n"])
def test_endless_tiny_lines_are_refused_early(read, line):
    with pytest.raises(TwogtiError, match=r"line 100000: .* only repeat"):
        read(gzip.compress(line.encode() * 150_000))


@pytest.mark.parametrize(
    "text",
    [
        '{"_id": "051", "text": "R&D of cats", "metadata": {"id": 3}}',
        '{"051": "R&D of cats"}',
        '{"051": {"title": "R&D of cats", "description": "No"}}',
        "<queries><query>\n<qid>051</qid><content>R&amp;D of cats</content></query></queries>",
        "<TOPIC>\n<NUM>051</NUM><SLANG>CH</SLANG><TITLE>R&D of cats</TITLE></TOPIC>",
        "<TOPIC q=051>\n<TITLE>\nR&D of cats\n</TITLE></TOPIC>",
        '<TOPIC ID="051"><QUESTION LANG="EN"><![CDATA[R&D of cats]]></QUESTION></TOPIC>',
        "<top>\n<num> Number: 051\n<title> Topic: R&D\nof cats\n<desc> Description:\nNo\n</top>",
        "<TOP><NUM>051</NUM><TITLE>R&amp;D of cats</TITLE></TOP>",
        "<DOC>\n<DOCNO> 051 </DOCNO>\n\n R&D of cats\n</DOC>",
        '<?xml version="1.0"?>\n<topic number="051"><query>R&amp;D of cats</query></topic>',
    ],
)
def test_raw_text(text, read):
    assert read(text) == {"051": "R&D of cats"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no queries"),
        ("[]", "no queries"),
        (JSONL + '\n{"id": 3}', "line 3: query '3' has no vector"),
        ('{"id": 3, "vector": [0.5, 0.25]}', "line 1: the vector has the entry"),
        ('{"id": 3, "text": "a", "vector": 7}', "line 1: the vector is '7'"),
        ('{"vector": {"a": 1}}', "line 1: no query id"),
        ('{"id": null, "vector": {}}', "line 1: the query id is None"),
        ('{"id": 1, "vector": {"a": -1}}', "line 1: the weight of 'a' is negative"),
        ('{"id": 1, "vector": {"a": NaN}}', "line 1: .* nan; it must be a finite"),
        ('{"id": 1, "vector": {"a": 1e999}}', "line 1: .* finite"),
        ('{"id": 1, "vector": {"a": true}}', "line 1: .* a number"),
        ('{"id": 1, "vector": {"a": 1, "a": 2}}', "line 1: the key 'a' is given twice"),
        ('{"id": 1, "vector": {"\\ud800": 1}}', "line 1: .* surrogate"),
        ('1\t{"b":1,"b":7}', "line 1: the key 'b' is given twice"),
        ('{"id": 1, "id": 2, "text": "a"}', "line 1: the query id is given twice"),
        ('{"q": "a", "q": "b"}', "line 1: the key 'q' is given twice"),
        ("// mine\n" + JSONL, "line 1: JSON follows"),
        (JSONL[:-3], "line 2: not valid JSON"),
        (json.dumps(RECORDS)[:-1], "no closing ]"),
        ("[\n\n1, 2]", "line 3: .* JSON object"),
        ('{"a":' * 65 + "1" + "}" * 65, "line 1: .* nested deeper"),
        ('{"a":' * 100_000, "line 1: .* nested deeper"),
        (TSV + "\n007\ta", "line 4: duplicate query id '007', first used on line 1"),
        ("a b\tc", "line 1: .* 'a b', which has whitespace"),
        ("1\ta\n2 b c", "line 2: .* put a tab"),
        ("text\tid\na\tb\t1", "line 2: 3 columns"),
        (json.dumps({"1": {"x" * 65_536: 1}}), "line 1: the term .* limit of 65,535 bytes"),
        ("<top>\n<num> 1\n<title> a", "line 1: .* cut short"),
        ("<top><title> a</top>", "line 1: .* no number"),
    ],
    ids=lambda value: value[:30],
)
def test_mistakes_name_the_file_the_line_and_the_cause(text, message, read):
    with pytest.raises(TwogtiError, match=f"/q[,:] .*{message}"):
        read(text)


def test_the_limit_on_terms(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_QUERY_TERMS", 2)
    with pytest.raises(TwogtiError, match="line 2: the query has 3 terms"):
        read("1\ta a b\n2\ta b c")
    assert read('{"id": 1, "vector": {"a": 1, "b": 2}}')
    # These are cut short, so they are refused before they are parsed.
    for vector in ('{"a": 1, "b": 2, "c": 3', '{"indices": [1, 2, 3]'):
        with pytest.raises(TwogtiError, match="line 1: the query has 3 terms"):
            read(f'{{"id": 1, "vector": {vector}')


def test_real_files(data):
    encoded = data / "nfcorpus/splade-v3"
    assert counted(read_queries(encoded / "queries.tsv.gz")) == read_queries(
        encoded / "queries.jsonl.gz"
    )
    assert read_queries(data / "nfcorpus/pisa/queries.txt").is_pisa
    robust = read_queries(data / "samples/robust04-topics.txt")
    assert (len(robust), robust["301"]) == (250, "International Organized Crime")
    assert robust["700"] == "gasoline tax U.S."
    assert len(read_queries(data / "samples/cacm-topics.txt")) == 64
    assert read_queries(data / "samples/seismic/queries.jsonl")["2"]["and"] == 1.8275688886642456
    assert len(read_queries(data / "msmarco-queries/dev.deepimpact.tsv.gz")) == 6980


def test_a_vector_under_a_name_that_documents_use_wins_over_text(read):
    record = '{"id": "q", "text": "cats", "sparse_values": {"indices": [4], "values": [2]}}'
    assert read(record) == {"q": {"4": 2}}


def test_null_in_an_object_by_id_is_an_empty_query(read):
    assert read('{"q1": null, "q2": "cats"}', "are empty cells") == {"q1": "", "q2": "cats"}


@pytest.mark.parametrize(
    "text",
    [
        '{"id": 1, "text": "a", "excluded_ids": ["x"], "text": "b", "excluded_ids": "y", "id": 1}',
        "id,text,excluded_ids,text,excluded_ids\n1,a,x,b,y",
    ],
)
def test_a_field_twice_counts_twice(read, text):
    found = read(text)
    assert (found, found.excluded) == ({"1": "a b"}, {"1": ["x", "y"]})


@pytest.mark.parametrize("repeats", [1, 300])
@pytest.mark.parametrize("term", ["caf\u00e9", "cafe\u0301"])
def test_tokens_with_no_break_spaces_or_other_accents(tmp_path, term, repeats):
    build_index(tmp_path / "i", learned={"a": {term: 2, "##s": 3}, "b": {"x\u00a0y": 1}})
    index = Index(tmp_path / "i")
    for spelling in ("caf\u00e9", "cafe\u0301"):
        assert index.search(f"{spelling}\u00a0##s " * repeats) == [("a", 5 * repeats)]
    assert index.search("x\u00a0y", query_format="tokens") == [("b", 1)]
