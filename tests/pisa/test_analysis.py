"""How the tools turn a query's text into terms."""

import gzip
import random
import re
from collections import Counter

import numpy as np
import pytest

from helpers.pisa_files import compress, parse_run, tool, write_collection, write_lexicon
from helpers.stock_pisa import stock_module


@pytest.fixture
def analyse(tmp_path):
    """Gives each text's terms with their counts, as far as they are among `terms`."""

    def run(texts, terms, *flags):
        # Each term is the one term, and the id, of a document.
        terms, base = sorted(set(terms) - {""}), tmp_path / "c"
        write_collection(base, np.ones(len(terms)), [([n], [1]) for n in range(len(terms))])
        write_lexicon(f"{base}.termlex", terms)
        asked = [*compress(base, "block_simdbp", "quantized"), "-a", "ranked_or", "-k", 99]
        asked += ["--weighted", "--terms", f"{base}.termlex", "--documents", f"{base}.termlex"]
        lines = "".join(f"{place}:{text}\n" for place, text in enumerate(texts))
        found = parse_run(tool("evaluate_queries", *asked, *flags, input=lines.encode()).stdout)
        return [dict(found.get(str(place), [])) for place in range(len(texts))]

    return run


TEXT = "The U.S.A. dog's Running-shoes: ##ing 3.5"
PLAIN = "The the USA usa dog Running running run Run shoes shoe ing 3 5"


@pytest.mark.parametrize(
    ("lexicon", "flags", "expected"),
    [
        (PLAIN, "", "The USA dog Running shoes ing 3 5"),
        (PLAIN, "--tokenizer whitespace", "The"),
        (f"{PLAIN} ##ing", "", "The ##ing"),
        (f"{PLAIN} ##ing", "--tokenizer english", "The USA dog Running shoes ing 3 5"),
        (f"{PLAIN} ##ing", "-F lowercase", "the usa dog running shoes ing 3 5"),
        (f"{PLAIN} ##ing", "--tokenizer whitespace -F lowercase", "the ##ing"),
        (PLAIN, "-F porter2", "The USA dog Run shoe ing 3 5"),
        (PLAIN, "-F lowercase porter2 --stopwords STOP", "usa dog run shoe ing 3 5"),
        (PLAIN, "-F lowercase --token-filters=porter2", "the usa dog run shoe ing 3 5"),
        (PLAIN, "--stemmer porter2 --stopwords STOP", "usa dog shoe ing 3 5"),
    ],
)
def test_the_flags_choose_the_analysis(analyse, tmp_path, lexicon, flags, expected):
    (tmp_path / "stop").write_text("the\r\nrunning\r\n")
    flags = [tmp_path / "stop" if flag == "STOP" else flag for flag in flags.split()]
    assert analyse([TEXT], lexicon.split(), *flags) == [Counter(expected.split())]


def test_the_english_tokenizer_is_stock_pisas(analyse):
    stock, rng = stock_module(), random.Random(7)
    pieces = [*"aB7...''- \t:é", "U.", "it", "'s"]
    texts = ["".join(rng.choices(pieces, k=rng.randrange(14))) for _ in range(4000)]
    expected = [Counter(stock.tokenize(text, "")) for text in texts]
    terms = [term for counts in expected for term in counts]
    # Every run of letters and digits is a term too, so that a needless cut would show.
    terms += re.findall("[a-z0-9]+", " ".join(texts).lower())
    assert analyse(texts, terms, "--tokenizer", "english", "-F", "lowercase") == expected


def made_up_words():
    """Every ending that the algorithm knows, once and twice, on stems of every shape."""
    endings = """s es ies ied sses us ss eed eedly ed edly ing ingly y e l ll at bl iz tional enci
        anci abli entli izer ization ational ation ator alism aliti alli fulness ousli ousness
        iveness iviti biliti bli logi ogi fulli lessli li ly alize icate iciti ical ful ness ative
        al ance ence er ic able ible ant ement ment ent ism ate iti ous ive ize sion tion ion"""
    stems = "a b y ay by at ow ox hop hopp fall cry say gener commun arsen relat yell beauti toy"
    endings, rng = ["", *endings.split()], random.Random(8)
    whole = """skis skies dying lying tying idly gently ugly early only singly sky news howe atlas
        cosmos bias andes innings outing canning herring earrings proceed exceed succeed"""
    return whole.split() + [
        stem + ending + second
        for stem in stems.split()
        for ending in endings
        for second in ("", *rng.sample(endings, 3))
    ]


@pytest.fixture(scope="module")
def words(data):
    found = set(made_up_words())
    for name in ("nfcorpus", "cranfield"):
        text = gzip.decompress((data / name / "corpus.jsonl.gz").read_bytes()).decode()
        found.update(re.findall("[a-z]+", text.lower()))
    assert len(found) > 25_000
    return sorted(found)


def disagreements(analyse, words, stems):
    ours = analyse(words, stems, "--tokenizer", "whitespace", "-F", "porter2")
    return [word for word, stem, got in zip(words, stems, ours, strict=True) if got != {stem: 1}]


def test_porter2_stems_as_stock_pisa_does(analyse, words):
    assert disagreements(analyse, words, stock_module().tokenize(" ".join(words), "porter2")) == []


# The words that Snowball 3 stems otherwise than the version in PISA.
REVISED = re.compile(
    r"^(past|univers|later|emerg|organ|inter|evening|skis$|[aeo](.)\2(ed|ing)|[^aeiouy]ying)"
    r"|ogist|^(proc|exc|succ)eedly"
)


def test_porter2_stems_as_snowball_does_but_for_its_revisions(analyse, words):
    words = [*words, "dog's", "dogs'", "'tis", "cat's'", "o'clock"]
    words = [word for word in words if not REVISED.search(word)]
    stems = pytest.importorskip("Stemmer").Stemmer("english").stemWords(words)
    assert disagreements(analyse, words, stems) == []
