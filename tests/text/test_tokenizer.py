"""The same tokens under `tokenizers` 0.x and 1.x, from a file in the format of either."""

import json

import pytest

import twogti
from twogti.text.analysis import query_analyzer
from twogti.text.vocabularies import load_vocab


def numbered(tokens):
    return {token: number for number, token in enumerate(tokens.split())}


PIECES = {"type": "WordPiece", "unk_token": "[UNK]", "continuing_subword_prefix": "##"}
PIECES["vocab"] = numbered("[UNK] bee ##s a ##a pattern syntax type")
BERT = {
    "normalizer": {
        "type": "BertNormalizer",
        "clean_text": True,
        "handle_chinese_chars": True,
        "strip_accents": None,
        "lowercase": True,
    },
    "pre_tokenizer": {"type": "BertPreTokenizer"},
}
MERGES = {"type": "BPE", "merges": [["b", "e"], ["Ġ", "be"]]}
BYTES = [chr(n) for n in (*range(33, 127), *range(161, 173), *range(174, 324))]
MERGES["vocab"] = numbered(" ".join([*BYTES, "be", "Ġbe"]))
UNIGRAM = {"type": "Unigram", "unk_id": 0, "vocab": [["<unk>", 0], ["▁bee", -1], ["▁", -2]]}
WORDS = {"Regex": {"pattern": r" ?\p{L}+|\s+", "syntax": "fancy_regex"}}

# For each kind: its parts in formats 1.0 and 2.0, a text, and its tokens.
KINDS = {
    "WordPiece": (
        BERT | {"model": PIECES | {"max_input_chars_per_word": 100}},
        BERT | {"model": PIECES | {"max_input_chars_per_word": None}},
        "BÉES, aa",
        ["bee", "##s", "[UNK]", "a", "##a"],
    ),
    "BPE": (
        {
            "model": MERGES,
            "pre_tokenizer": {"type": "ByteLevel", "add_prefix_space": False, "trim_offsets": True},
        },
        {
            "model": MERGES | {"byte_level": True},
            "pre_tokenizer": {"type": "Split", "pattern": WORDS},
        },
        "be beé",
        ["be", "Ġbe", "Ã", "©"],
    ),
    "Unigram": (
        {"model": UNIGRAM, "pre_tokenizer": {"type": "Metaspace", "replacement": "▁"}},
        {
            "model": UNIGRAM,
            "piece_normalizer": {
                "type": "Metaspace",
                "replacement": "▁",
                "prepend": "always",
                "whitespace_match": "only_space",
            },
        },
        "bee 中",
        ["▁bee", "▁", "<unk>"],
    ),
}


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_either_format(tmp_path, kind, version):
    *forms, text, tokens = KINDS[kind]
    path = tmp_path / "tokenizer.json"
    path.write_text(json.dumps({"version": f"{version}.0"} | forms[version - 1]))
    analyzer = load_vocab(path)
    assert analyzer.tokenize([text]) == [tokens]
    assert analyzer.tokenize([text, ""]) == [tokens, []]
    known = [token for token in tokens if token not in ("[UNK]", "<unk>")]
    assert list(query_analyzer(analyzer.name, analyzer.stored)(text)) == known


def test_a_vocabulary_is_stored_in_the_format_that_both_read(tmp_path):
    (tmp_path / "vocab.txt").write_text("[UNK]\na\n##a\n")
    analyzer = load_vocab(tmp_path / "vocab.txt")
    assert json.loads(analyzer.stored)["version"] == "1.0"
    assert analyzer.tokenize(["Aa " + "a" * 101]) == [["a", "##a", "[UNK]"]]


def test_a_table_of_query_weights(tmp_path):
    (tmp_path / "tokenizer.json").write_text(json.dumps({"version": "1.0"} | KINDS["WordPiece"][0]))
    (tmp_path / "idf.json").write_text('{"bee": 2.5, "##s": 0.5}')
    vectors = twogti.Encoder(tmp_path).encode_queries(["Bees, bees", "a"])
    assert vectors == [{"bee": 250, "##s": 50}, {}]
