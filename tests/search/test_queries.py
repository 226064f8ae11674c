"""What a line of a query file means depends on the index."""

import warnings

import pytest

import twogti
from twogti import TwogtiWarning
from twogti.index import request_for

TEXTS = [("a", "Bees are finding flowers"), ("b", "The flower shop"), ("c", "A bee's nest")]
VECTORS = [("a", {"bee": 3, "##s": 2, "flower": 5}), ("b", {"flower": 7, "shop": 1})]


@pytest.fixture
def vectors_of(tmp_path):
    """The vectors that an index makes of some lines, and its warnings as one string."""
    vocab = tmp_path / "vocab.txt"
    vocab.write_text("[UNK]\n[CLS]\n[SEP]\nbee\n##s\nflower\nshop\n?\n")

    def vectors_of(lines, query_format="auto", method=None, **sides):
        if "learned" in sides and "text" in sides:
            sides["vocab"] = vocab
        with warnings.catch_warnings(record=True):
            twogti.build_index(tmp_path / "index", replace=True, **sides)
        index = twogti.Index(tmp_path / "index")
        (tmp_path / "queries").write_text(lines)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", TwogtiWarning)
            request = request_for(
                index, tmp_path / "queries", method=method, query_format=query_format
            )
        messages = [str(warning.message) for warning in caught]
        return request.queries, " ".join(m for m in messages if "not true BM25" not in m)

    return vectors_of


def test_text_is_analysed_as_the_corpus_was(vectors_of):
    assert vectors_of("1\tThe Flowers?", text=TEXTS) == ({"1": {"flower": 1}}, "")
    assert vectors_of("1\tbees bee bee", "tokens", text=TEXTS) == ({"1": {"bees": 1, "bee": 2}}, "")


@pytest.mark.parametrize(
    ("line", "vector"),
    [
        ("bee bee bee bee shop", {"bee": 4, "shop": 1}),
        ("bee bee shop shop", {"bee": 2, "shop": 2}),
        ("bee ##s", {"bee": 1, "##s": 1}),
    ],
)
def test_an_encoders_tokens_are_left_alone(vectors_of, line, vector):
    assert vectors_of(f"1\t{line}", learned=VECTORS, text=TEXTS) == ({"1": vector}, "")


def test_text_without_an_encoder_is_tokenised_with_a_warning(vectors_of):
    vectors, warned = vectors_of("1\tBees", learned=VECTORS, text=TEXTS)
    assert vectors == {"1": {"bee": 1, "##s": 1}}
    assert "the raw text of 1 query" in warned
    assert vectors_of("1\tBees", method="bm25", learned=VECTORS, text=TEXTS) == (vectors, "")


@pytest.mark.parametrize("lines", ["1\tflower shop", '{"id": 1, "text": "Flower shop?"}'])
def test_raw_text_for_an_index_of_vectors_is_warned_of(vectors_of, lines):
    vectors, warned = vectors_of(lines, learned=VECTORS)
    assert vectors == {"1": {"flower": 1, "shop": 1}}
    assert "raw text" in warned


def test_plain_words_suit_an_index_of_words(vectors_of):
    words = [("a", {"flower": 5, "shop": 1})]
    assert vectors_of("1\tflower shop", learned=words)[1] == ""
    assert "raw text" in vectors_of("1\tA flower shop", learned=words)[1]


def test_a_word_models_terms_are_not_analysed_again(vectors_of):
    sides = {"learned": [("a", {"u.s.": 5, "shop": 1})], "bm25": [("a", {"shop": 1})]}
    found = vectors_of("1\tu.s. shop", analyzer="words", **sides)
    assert found == ({"1": {"u.s.": 1, "shop": 1}}, "")


def test_marks_in_prose_are_no_word_pieces(vectors_of):
    assert vectors_of("1\t## Flowers", text=TEXTS) == ({"1": {"flower": 1}}, "")


def test_unknown_terms_are_counted(vectors_of):
    lines = '{"id": 1, "vector": {"Ġbee": 1, "Ġshop": 1, "bee": 1}}'
    assert "2 of 3 query terms are not in the index" in vectors_of(lines, learned=VECTORS)[1]


def test_pisas_term_numbers(vectors_of):
    vectors, warned = vectors_of("7:1 1 3", learned=VECTORS)
    assert vectors == {"7": {"bee": 2, "shop": 1}}
    assert "numbers" in warned
    assert vectors_of("7:1 3", learned=[("a", {"1": 1, "3": 1})]) == ({"7": {"1": 1, "3": 1}}, "")


PIECES = [("right", {"ott": 100, "##er": 100}), ("wrong", {"er": 150, "room": 90})]


def test_repeated_tokens_are_tokens_wherever_they_stand(vectors_of, tmp_path):
    line, vector = "ott ott ##er ##er ##er ##er ##er", {"ott": 2, "##er": 5}
    assert vectors_of(f'{{"id": 1, "title": "{line}"}}', learned=PIECES) == ({"1": vector}, "")
    index = twogti.Index(tmp_path / "index")
    with warnings.catch_warnings(action="error"):
        assert index.search(line) == index.search(vector) == [("right", 700)]
        assert list(index.search_batch([line, "room"]).score) == [700, 90]
        assert twogti.ImpactSearcher(index.path).search(line) == [("right", 700)]


@pytest.mark.parametrize("odd", ["what is ##s in BERT?", "bee ##s", "shop shop shop"])
@pytest.mark.parametrize("others", [("Bees?", "A Shop"), ("bees", "flowers")])
def test_one_odd_query_changes_nothing_for_the_others(vectors_of, odd, others):
    lines = "1\t{}\n2\t{}\n".format(*others)
    alone, _ = vectors_of(lines, learned=VECTORS, text=TEXTS)
    together, _ = vectors_of(f"{lines}3\t{odd}", learned=VECTORS, text=TEXTS)
    assert alone["1"]["##s"] == 1
    assert {key: together[key] for key in alone} == alone


def test_doubt_names_the_option(vectors_of):
    sides = {"learned": VECTORS, "text": TEXTS, "method": "bm25"}
    assert "--query-format" in vectors_of("1\tbee ##s\n2\tshop\n3\tflower", **sides)[1]
    assert vectors_of("1\tbee ##s\n2\tShop?\n3\tA flower", **sides)[1] == ""
    vectors, warned = vectors_of("1\tbee ##s\n2\tshop ##s\n3\tA flower", **sides)
    assert (vectors["1"], "--query-format" in warned) == ({"bee": 1, "##s": 1}, True)


def test_prose_that_repeats_a_word_is_still_analysed(vectors_of):
    assert vectors_of("1\tflowers flowers flowers", text=TEXTS) == ({"1": {"flower": 3}}, "")


def test_pisas_own_file_of_term_numbers(vectors_of):
    vectors, _ = vectors_of("1\t3\n\n2\t2\t1\n", learned=VECTORS)
    assert vectors == {"0": {"bee": 1, "shop": 1}, "2": {"flower": 2, "bee": 1}}
