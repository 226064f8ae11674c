import json
import random
import tempfile

import pandas as pd
import pytest

from twogti import TwogtiError, TwogtiWarning
from twogti.files import scratch
from twogti.records import value_tables as tables
from twogti.sources import grouping
from twogti.sources.corpus import read_corpus
from twogti.sources.qrels import read_qrels
from twogti.sources.queries import read_queries
from twogti.sources.run_writer import write_run
from twogti.sources.runs import read_run

QRELS = {"007": {"NA": 2, "d,1": 0}, "null": {"1.0": -1}}
RUN = "007 Q0 NA 1 9.5 tag\n007 Q0 01 2 3 tag\nnull Q0 d#1 1 1e-3 tag\n"
RANKS = "007\tNA\t1\n007\t01\t2\nnull\td#1\t1\n"


@pytest.mark.parametrize(
    "text",
    [
        "007 0 NA 2\n007 0 d,1 0\nnull 0 1.0 -1",
        "#comment\n007\tQ0  NA 2.0 \n\n007\tQ0\td,1\t0\n null 4.5 1.0 -1\n007 0 NA 2",
        "query-id\tcorpus-id\tscore\n007\tNA\t2\n007\td,1\t0\nnull\t1.0\t-1",
        'Doc ID\tGrade\tQuery ID\nNA\t2\t007\n"d,1"\t0\t007\n1.0\t-1\tnull',
        "\tqid\tdocno\tlabel\n0\t007\tNA\t2\n1\t007\td,1\t0\n2\tnull\t1.0\t-1",
        'query_id,doc_id,relevance,iteration\n007,NA,2,0\n007,"d,1",0,0\nnull,1.0,-1,0\n,,,',
        "007; NA; 2\n007; d,1; 0\nnull; 1.0; -1",
        json.dumps(QRELS, indent=1),
        "Round 2 of 3\nscore\tqid\tdocid\n2\t007\tNA\n0\t007\td,1\n-1\tnull\t1.0",
        "007 NA L2\n007 d,1 L0\nnull 1.0 -1",
        "Judged in May\nProduct\tSearch query\tStars\nNA\t007\t2\nd,1\t007\t0\n1.0\tnull\t-1",
        '{"query-id": "007", "corpus-id": "NA", "score": 2}\n'
        '{"query-id": "007", "corpus-id": "d,1", "score": "0"}\n'
        '{"query-id": "null", "corpus-id": 1.0, "score": -1}',
    ],
)
def test_forms_of_judgements(text, saved):
    assert read_qrels(saved(text)) == QRELS


@pytest.mark.parametrize(
    "text",
    [
        RUN,
        RUN.replace(" ", "\t").replace("\t1\t", "\t0\t"),
        RUN.replace(" ", ","),
        RUN.replace(" tag", ""),
        RUN.replace("tag", "my first run"),
        "qid Q0 docid rank score tag\n" + RUN,
        "007 NA 1 9.5\n007 01 2 3\nnull d#1 1 0.001",
        "007 NA 9.5\n007 01 3\nnull d#1 0.001",
    ],
)
def test_forms_of_runs_with_scores(text, saved):
    assert read_run(saved(text)) == {"007": {"NA": 9.5, "01": 3}, "null": {"d#1": 0.001}}


@pytest.mark.parametrize(
    "text",
    [
        RANKS,
        RANKS.replace("\t1\n", "\t0\n").replace("\t2\n", "\t1\n"),
        "".join(reversed(RANKS.splitlines(keepends=True))),
        "qid\tpid\trank\n" + RANKS,
        "007 NA 812\n007 01 77\nnull d#1 5",
    ],
)
def test_three_columns_give_the_order(text, saved):
    scores = read_run(saved(text))["007"]
    assert scores["NA"] > scores["01"]


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_qrels, "", "no judgements"),
        (read_qrels, RUN, "line 1: 6 columns.* is this a run"),
        (read_qrels, "1 0 a 1\n1 0 b", "line 2: 3 columns where line 1 has 4"),
        (read_qrels, "1 0 a 1\n1 0 b c 1", "line 2: .* an id with whitespace"),
        (read_qrels, "1,a,1\n1,,1", "line 2: the document id is ''"),
        (read_qrels, "q a yes\nq b no", "line 1: the grade is 'yes'"),
        (read_qrels, "qid,docid,rel\nq,a,n/a\nq,b,1", "line 2: the grade is 'n/a'"),
        (read_run, "q1\td1\tnone\nq1\td2\t1", "line 1: the rank is 'none'"),
        (read_qrels, "{}", "line 1: the fields are"),
        pytest.param(
            read_qrels, "1 0 a 1\n" * 200_000, "line 100000: .* only repeat", id="endless"
        ),
        (read_qrels, "1 0 a yes", "line 1: the grade is 'yes'"),
        (read_qrels, "1 0 a 0.5", "line 1: .* whole number"),
        (read_qrels, "1 0 a 99999999999", "line 1: .* at most 10,000"),
        (read_qrels, "1 0 a 1\n1 0 a 2", "line 2: document 'a' is judged twice"),
        (read_run, "1 0 a 1", "line 1: these look like judgements"),
        (read_run, RUN + RUN, "line 4: document 'NA' is listed twice"),
        (read_run, RUN[:-10], "line 3: 4 columns where line 1 has 6"),
        (read_run, "1 Q0 doc 7 1 9.5 tag", "line 1: .* no whitespace in an id"),
        (read_run, "1 Q0 a 1 nan tag", "line 1: the score is 'nan'"),
        (read_run, "1;Q0;a;1;9,5;tag", "line 1: .* comma is ambiguous"),
        (read_run, "1 a 5\n1 b 9\n1 c 7", "ranks or scores"),
    ],
)
def test_mistakes_name_the_file_the_line_and_the_cause(read, text, message, saved):
    with pytest.raises(TwogtiError, match=f"/docs[,:] .*{message}"):
        read(saved(text))


@pytest.mark.parametrize("row", ["q\tMy Report\t1", "q\t0\tMy Report\t1", "q,My Report,1"])
def test_an_id_may_hold_spaces_where_they_do_not_part_the_columns(row, saved):
    assert read_qrels(saved(row)) == {"q": {"My Report": 1}}


def test_an_unknown_header_is_pointed_out(saved):
    with pytest.warns(TwogtiWarning, match="'a b c' is taken for a header"):
        assert read_qrels(saved("a b c\nq d 1")) == {"q": {"d": 1}}


def test_parquet_and_a_beir_folder(tmp_path):
    (tmp_path / "qrels").mkdir()
    frame = pd.DataFrame({"query-id": [1, 1], "corpus-id": ["a", "b"], "score": [2, 0]})
    frame.to_parquet(tmp_path / "qrels/test.parquet")
    assert read_run(tmp_path / "qrels/test.parquet") == {"1": {"a": 2, "b": 0}}
    (tmp_path / "qrels/dev.tsv").write_text("2\tc\t1")
    with pytest.warns(TwogtiWarning, match="qrels/test.parquet is the one used"):
        assert read_qrels(tmp_path) == {"1": {"a": 2, "b": 0}}


@pytest.mark.parametrize("read", [read_qrels, read_run, read_queries, lambda f: [*read_corpus(f)]])
@pytest.mark.parametrize("comment", ["// saved 2024-03-01", "```json", "# a\n# b"])
@pytest.mark.parametrize("start", ["", "[\n "])
def test_a_comment_before_json_is_named_by_every_reader(read, comment, start, saved):
    with pytest.raises(TwogtiError, match="line 2: JSON follows this line"):
        read(saved(f'\n{comment}\n{start}{{\n "q": {{"d": 1}}}}'))


def test_what_is_written_reads_back_with_every_digit(tmp_path):
    run = {"q": {"a": 2**53 - 1.0, "b": 0.1 + 0.2}}
    write_run(tmp_path / "run", [("q", run["q"].items()), ("no hits", [])])
    assert read_run(tmp_path / "run") == run


def test_several_files_of_judgements_are_joined(tmp_path):
    for name, text in {"a": "1 0 x 1", "b": "1 0 y 2\n2 0 x 1", "c": "2 0 x 0"}.items():
        (tmp_path / name).write_text(text)
    assert read_qrels([tmp_path / "a", tmp_path / "b"]) == {"1": {"x": 1, "y": 2}, "2": {"x": 1}}
    with pytest.raises(TwogtiError, match=r"/c, line 1: .* judged twice"):
        read_qrels([tmp_path / "b", tmp_path / "c"])


NEAREST = [("near", 0.1), ("mid", 0.6), ("far", 1.7)]


def best_first(run):
    return sorted(run["q"], key=run["q"].get, reverse=True)


@pytest.mark.parametrize("field", ["_distance", "distance", "$dist", "L2 dist", "cosine_distance"])
def test_the_least_distance_is_the_best(field, saved, tmp_path, recwarn):
    records = [{"qid": "q", "docid": docid, field: value} for docid, value in NEAREST]
    frame = pd.DataFrame(records).assign(title="a title")
    frame.to_parquet(tmp_path / "run.parquet")
    frame.iloc[[1, 2, 0]].to_csv(tmp_path / "run.csv")
    lines = saved("\n".join(map(json.dumps, records)))
    for given in (records, frame, lines, tmp_path / "run.parquet", tmp_path / "run.csv"):
        assert best_first(read_run(given)) == ["near", "mid", "far"]
    assert not recwarn


def test_a_similarity_that_is_called_a_distance_keeps_its_order(saved):
    with pytest.warns(TwogtiWarning, match="taken for similarities"):
        assert best_first(read_run(saved("qid,docid,distance\nq,a,0.9\nq,b,0.2"))) == ["a", "b"]


@pytest.mark.parametrize(
    "given",
    [
        "q Q0 near 1 0.1 l2\nq Q0 far 2 1.7 l2",
        "q Q0 far 2 1.7 l2\nq Q0 near 1 0.1 l2",
        "q near 1 0.1\nq far 2 1.7",
        "q near 0.1\nq mid 0.6\nq far 1.7",
        {"q": NEAREST},
        pd.DataFrame({"qid": "q", "docid": ["near", "far"], "rank": [0, 1], "score": [0.1, 1.7]}),
    ],
)
def test_scores_that_rise_with_rank_are_pointed_out(given, saved, recwarn):
    given = saved(given) if isinstance(given, str) else given
    read_run(given, ordered=False)
    assert not recwarn
    with pytest.warns(TwogtiWarning, match="scores rise .* as distances do"):
        assert best_first(read_run(given))[0] == "far"


@pytest.mark.parametrize("seed", range(3))
def test_a_run_in_any_order_passes_through_a_scratch_file(seed, saved, monkeypatch):
    monkeypatch.setattr(grouping, "_HELD_ROWS", 7)
    monkeypatch.setattr(tables, "_BLOCK_LINES", 5)
    monkeypatch.setattr(scratch, "_HELD_BYTES", 100)
    rng = random.Random(seed)
    run = {f"q{q}": {f"d{d}": rng.random() for d in range(rng.randint(1, 30))} for q in range(9)}
    lines = [f"{q} Q0 {d} 0 {score} tag" for q in run for d, score in run[q].items()]
    rng.shuffle(lines)
    stored = read_run(saved("\n".join(lines)))
    assert stored == run
    assert stored._rows._file._rolled
    with pytest.raises(TwogtiError, match=f"line {len(lines) + 1}: .* listed twice"):
        read_run(saved("\n".join([*lines, lines[0]])))


@pytest.mark.parametrize("tab_width", [0, 3])
def test_lines_split_in_bulk_as_they_do_one_by_one(tab_width):
    def rows(blocks):
        return [row for numbers, columns in blocks for row in zip(numbers, *columns, strict=True)]

    rng, in_bulk = random.Random(1), 0
    odd = [
        "# a 1",
        "#a\tb\t1",
        ",\t,\t,",
        "a b\tc\t1",
        'a\t"b"\t1',
        "a\t1",
        "a\tb\tc\t1",
        "é\u00a0b\tc\t1",
    ]
    for _ in range(300):
        lines = [*enumerate(rng.choices([*odd, *["q\td#1\t1"] * 20, "q  d 2 ", "q\t\td\t1"], k=4))]
        plain = tables._blocks(tables._spaced_rows(tables._without_comments(lines), tab_width))
        blocks = list(tables._spaced_blocks(iter(lines), tab_width))
        assert rows(blocks) == rows(plain)
        in_bulk += any(isinstance(columns[0], list) for _, columns in blocks)
    assert in_bulk > 30


def test_a_scratch_folder_that_cannot_be_written_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(scratch, "_HELD_BYTES", 10)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(TwogtiError, match=r"/gone: .* TMPDIR"):
        write_run("-", [("q", [("a", 2.0), ("b", 1.0)])])
