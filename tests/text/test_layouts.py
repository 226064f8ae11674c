"""Each architecture, and each way to save a sparse model, against Sentence Transformers."""

import gzip
import json
import pickle
import shutil
import tempfile
from itertools import islice
from pathlib import Path

import pytest

import twogti
from helpers.models import SPECIAL, TEXTS, WORDS, assert_rounds, change_json, save_tiny
from twogti import Encoder, TwogtiError, TwogtiWarning

library = pytest.importorskip("sentence_transformers")
modules = pytest.importorskip("sentence_transformers.sparse_encoder.modules")
torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")

pytestmark = pytest.mark.slow

PROMPTS = {"query": "find ", "document": "the nest "}
FOREIGN = ["北", "京", "мир", "Bee"]
HARD = [
    *TEXTS,
    "北京 мир, สวัสดี 😀 é́ the Bee",
    "the flowers find bees " * 3000 + "shop",
    "北京" * 2000 + " nest",
    "bee" + " " * 5000 + "shop [SEP] </s> <pad> [PAD] nest",
    "  the\tshop\n",
]
NEED_TORCH = ("autoencoder", "lexical queries", "padded")


def save_network(folder, kind="bert", seed=0, **config):
    """As `transformers` saves it, with every weight random, the biases and norms too."""
    if kind == "roberta":
        from tokenizers.pre_tokenizers import ByteLevel

        tokens = [
            "<s>",
            "<pad>",
            "</s>",
            "<unk>",
            "<mask>",
            *sorted(ByteLevel.alphabet()),
            "be",
            "Ġbe",
        ]
        saver = transformers.RobertaTokenizerFast
    else:
        tokens, saver = [*SPECIAL, *WORDS, *FOREIGN], transformers.BertTokenizerFast
        saver = transformers.DistilBertTokenizerFast if kind == "distilbert" else saver
    vocab = {token: number for number, token in enumerate(tokens)}
    with tempfile.TemporaryDirectory() as files:  # version 4 of the library takes only files
        Path(files, "vocab.txt").write_text("\n".join(tokens), "utf-8")
        Path(files, "vocab.json").write_text(json.dumps(vocab))
        Path(files, "merges.txt").write_text("#version: 0.2\nb e\nĠ be\n", "utf-8")
        saver.from_pretrained(files, model_max_length=32).save_pretrained(folder)
    sizes = {"hidden_size": 12, "num_attention_heads": 3, "num_hidden_layers": 2}
    sizes["hidden_dim" if kind == "distilbert" else "intermediate_size"] = 20
    # A network may have more outputs than its tokeniser has tokens.
    sizes |= {"vocab_size": len(vocab) + 3 * (seed == 0), "max_position_embeddings": 66}
    config = transformers.AutoConfig.for_model(kind, **sizes | config)
    model = transformers.AutoModelForMaskedLM.from_config(config)
    torch.manual_seed(seed)
    for name, weights in model.named_parameters():
        torch.nn.init.normal_(weights, name.lower().endswith("norm.weight"), 0.4)
    model.save_pretrained(folder)
    return folder


@pytest.fixture(scope="module")
def networks(tmp_path_factory):
    return {
        kind: [save_network(tmp_path_factory.mktemp(kind), kind, seed) for seed in (0, 1)]
        for kind in ("bert", "distilbert", "roberta")
    }


@pytest.fixture
def bases(networks):
    return networks["bert"]


def layouts(bases):
    """For each layout, a function that gives its modules and its settings."""
    from sentence_transformers.sentence_transformer.modules import Pooling

    def network(number=0, **options):
        return modules.Transformer(str(bases[number]), transformer_task="fill-mask", **options)

    def table():
        tokenizer = network().tokenizer
        return modules.SparseStaticEmbedding(tokenizer, torch.arange(len(tokenizer)) / 10)

    def splade(number=0):
        return [network(number), modules.SpladePooling()]

    router = modules.Router.for_query_document
    summed, twice = (modules.SpladePooling(way, "log1p_relu") for way in ("sum", "max"))
    return {
        "plain": lambda: (splade(), {}),
        "prompts": lambda: (splade(), {"prompts": PROMPTS}),
        "max_seq_length": lambda: ([network(max_seq_length=4), summed], {}),
        "query_length": lambda: ([network(query_length=3, document_length=40), summed], {}),
        "processing": lambda: ([network(processing_kwargs={"text": {"max_length": 5}}), twice], {}),
        "padded": lambda: (
            [network(processing_kwargs={"text": {"padding": "max_length"}}), twice],
            {},
        ),
        "max_active_dims": lambda: (splade(), {"max_active_dims": 2}),
        "two networks": lambda: ([router(splade(1), splade())], {}),
        "pooling after a router": lambda: ([router([network(1)], [network()]), summed], {}),
        "lexical queries": lambda: ([router([*splade(1), table()], splade())], {}),
        "table": lambda: ([router([table()], [network(), twice])], {}),
        "table with settings": lambda: (
            [router([table()], splade())],
            {"prompts": PROMPTS, "max_active_dims": 30},
        ),
        "mapped routes": lambda: (
            [
                modules.Router(
                    {"long": splade(), "short": [table()]},
                    route_mappings={("query", None): "short", (None, None): "long"},
                )
            ],
            {},
        ),
        "autoencoder": lambda: (
            [
                modules.Transformer(str(bases[0])),
                Pooling(12),
                modules.SparseAutoEncoder(12, 32, k=4),
            ],
            {},
        ),
    }


def load(folder):
    return library.SparseEncoder(str(folder), device="cpu", local_files_only=True).float()


def saved(bases, layout, folder):
    if layout == "query_length" and library.__version__.startswith("5."):
        pytest.skip("a length for each route came with version 6 of the library")
    parts, settings = layouts(bases)[layout]()
    model = library.SparseEncoder(modules=parts, device="cpu", local_files_only=True, **settings)
    model.save(str(folder), create_model_card=False)
    return load(folder)


def assert_same(encoder, model, terms=None, texts=HARD):
    terms = terms or model.tokenizer.convert_ids_to_tokens(range(len(model.tokenizer)))
    for vectors, rows in [
        (encoder.encode_queries(texts), model.encode_query(texts)),
        (encoder.encode_documents(texts), model.encode_document(texts)),
    ]:
        assert any(vectors)
        for vector, row in zip(vectors, rows.to_dense(), strict=True):
            assert_rounds(vector, dict(zip(terms, (100 * row).tolist(), strict=False)))


def backends_of(encoder):
    return [encoder._weighers[task].backend for task in ("query", "document")]


@pytest.mark.parametrize("layout", layouts([]))
@pytest.mark.parametrize("kind", ["bert", "distilbert", "roberta"])
def test_the_librarys_vectors(networks, tmp_path, kind, layout):
    model = saved(networks[kind], layout, tmp_path)
    terms = list(map(str, range(32))) if layout == "autoencoder" else None
    assert_same(encoder := Encoder(tmp_path, batch_size=1, device="cpu"), model, terms)
    queries, documents = backends_of(encoder)
    assert documents == ("torch" if layout in ("autoencoder", "padded") else "onnx")
    has_table = layout.split()[0] in ("table", "mapped")
    assert queries == ("table" if has_table else "torch" if layout in NEED_TORCH else "onnx")
    if kind == "bert":
        assert_same(encoder := Encoder(tmp_path, backend="torch"), model, terms)
        assert backends_of(encoder)[1] == "torch"


@pytest.mark.parametrize(
    ("kind", "config"),
    [
        ("bert", {}),
        ("bert", {"hidden_act": "gelu_new", "layer_norm_eps": 0.1}),
        ("bert", {"hidden_act": "relu", "tie_word_embeddings": False}),
        ("distilbert", {"activation": "relu", "sinusoidal_pos_embds": True}),
        ("distilbert", {"tie_word_embeddings": False}),
        ("roberta", {"hidden_act": "relu", "type_vocab_size": 1}),
        ("roberta", {"tie_word_embeddings": False}),
    ],
)
def test_a_model_as_transformers_saves_it(tmp_path, kind, config):
    save_network(tmp_path, kind, **config)
    assert_same(Encoder(tmp_path, backend="onnx"), load(tmp_path))


@pytest.mark.parametrize("form", ["float16", "bfloat16", "shards"])
def test_other_forms_of_weights(bases, tmp_path, form):
    shutil.copytree(bases[0], tmp_path, dirs_exist_ok=True)
    model = transformers.AutoModelForMaskedLM.from_pretrained(bases[0])
    (tmp_path / "model.safetensors").unlink()
    if form == "shards":
        model.save_pretrained(tmp_path, max_shard_size="4KB")
        assert len(list(tmp_path.glob("*.safetensors"))) > 1
    else:
        model.to(getattr(torch, form)).save_pretrained(tmp_path)
    assert_same(Encoder(tmp_path, backend="onnx"), load(tmp_path))


@pytest.mark.parametrize("layout", ["plain", "table"])
@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("bert", {"do_lower_case": False}),
        ("bert", {"strip_accents": False, "tokenize_chinese_chars": False}),
        ("bert", {"truncation_side": "left"}),
        ("bert", {"tokenizer_class": "PreTrainedTokenizerFast", "do_lower_case": False}),
        ("roberta", {"add_prefix_space": True}),
    ],
)
def test_a_tokenisers_settings_win_over_its_file(networks, tmp_path, kind, settings, layout):
    saved(networks[kind], layout, tmp_path)
    for path in tmp_path.rglob("tokenizer_config.json"):
        change_json(path, **settings)
    texts = [text for text in HARD if len(text) < 4000 or "tokenize_chinese_chars" not in settings]
    assert_same(Encoder(tmp_path, backend="onnx"), load(tmp_path), texts=texts)


def test_a_vocabulary_in_place_of_a_tokeniser(bases, tmp_path):
    shutil.copytree(bases[0], tmp_path, dirs_exist_ok=True)
    (tmp_path / "tokenizer.json").unlink()
    (tmp_path / "vocab.txt").write_text("\n".join([*SPECIAL, *WORDS, *FOREIGN, ""]))
    assert_same(Encoder(tmp_path, backend="onnx"), load(tmp_path))


def test_the_librarys_own_lower_case(networks, tmp_path):
    saved(networks["roberta"], "plain", tmp_path)
    change_json(tmp_path / "sentence_bert_config.json", do_lower_case=True)
    assert_same(Encoder(tmp_path, backend="onnx"), load(tmp_path))


def test_a_router_whose_network_is_at_the_top(networks, tmp_path):
    """OpenSearch's models are laid out so, with two logarithms."""
    saved(networks["distilbert"], "table", tmp_path)
    [network] = tmp_path.glob("document_0_*")
    for file in network.iterdir():
        file.rename(tmp_path / file.name)
    router = tmp_path / "router_config.json"
    router.write_text(router.read_text().replace(network.name, ""))
    assert_same(Encoder(tmp_path, backend="onnx"), load(tmp_path))


@pytest.mark.parametrize("kind", ["electra", "pickled"])
def test_auto_leaves_other_models_to_torch(tmp_path, kind):
    if kind == "pickled":
        model = transformers.AutoModelForMaskedLM.from_pretrained(save_network(tmp_path))
        torch.save(model.state_dict(), tmp_path / "pytorch_model.bin")
        (tmp_path / "model.safetensors").unlink()
    else:
        save_network(tmp_path, kind)
    assert_same(encoder := Encoder(tmp_path), load(tmp_path))
    assert backends_of(encoder) == ["torch", "torch"]


@pytest.mark.parametrize("backend", ["onnx", "torch"])
def test_our_arguments_override_the_models_settings(bases, tmp_path, backend):
    saved(bases, "max_active_dims", tmp_path / "few")
    encoder = Encoder(tmp_path / "few", top_k=9, backend=backend)
    assert len(encoder.encode_documents(TEXTS[:1])[0]) > 2
    model = load(bases[0])
    model.max_seq_length = 40
    for layout in ("max_seq_length", "processing", "query_length"):
        model[1] = saved(bases, layout, tmp_path / layout)[1]
        assert_same(Encoder(tmp_path / layout, max_length=40, backend=backend), model)


def test_torch_refuses_a_missing_head_and_an_unknown_device(bases, tmp_path):
    shutil.copytree(bases[0], tmp_path, dirs_exist_ok=True)
    transformers.AutoModel.from_pretrained(bases[0]).save_pretrained(tmp_path)
    with pytest.raises(twogti.InputError, match="not a masked language model"):
        Encoder(tmp_path, backend="torch").encode_documents(["bee"])
    with pytest.raises(twogti.UsageError, match="cannot use the device 'abacus'"):
        Encoder(bases[0], device="abacus").encode_documents(["bee"])


def test_torch_too_gives_nothing_for_blank_and_foreign_texts(bases):
    vectors = Encoder(bases[0], backend="torch").encode_documents(["", " \n", "😀!", "bee"])
    assert list(map(bool, vectors)) == [False, False, False, True]


@pytest.mark.filterwarnings("ignore:only .* postings")  # a random model ignores its text
def test_a_loaded_model_is_taken_as_it_is_now(bases, tmp_path):
    model = load(bases[0])
    model[0].auto_model.cls.predictions.bias.data += 1
    encoder = Encoder(model)
    assert_same(encoder, model)
    assert_same(Encoder(model, backend="onnx"), model)
    [query] = encoder.encode_queries(["bee"])
    assert [query] != Encoder(bases[0]).encode_queries(["bee"])
    assert pickle.loads(pickle.dumps(encoder)).encode_queries(["bee"]) == [query]
    twogti.build_index(
        tmp_path / "index", text={"a": "bees", "b": "shop"}, encoder=model, encode=True
    )
    del encoder
    index = twogti.Index(tmp_path / "index")
    assert index.search("bee") == index.search(query) != []
    assert twogti.Index(tmp_path / "index", encoder=model).search("bee") == index.search(query)


def test_a_model_that_was_trained_for_the_cosine(bases, tmp_path):
    saved(bases, "plain", tmp_path)
    change_json(tmp_path / "config_sentence_transformers.json", similarity_fn_name="cosine")
    with pytest.warns(TwogtiWarning, match="compare vectors by cosine"):
        Encoder(tmp_path)


def test_a_table_of_half_precision(bases, tmp_path):
    saved(bases, "table", tmp_path).bfloat16().save(str(tmp_path), create_model_card=False)
    assert Encoder(tmp_path).encode_queries(["bee"]) == [{"bee": 50}]


def test_a_routed_model_gives_its_tokeniser_to_the_bm25_side(bases, tmp_path):
    saved(bases, "table", tmp_path / "model")
    sides = {"learned": {"a": {"bee": 9, "##s": 1}}, "text": {"a": "Bees"}}
    report = twogti.build_index(tmp_path / "index", **sides, encoder=tmp_path / "model")
    assert report.manifest.filled == 0


def test_damaged_settings(bases, tmp_path):
    saved(bases, "table", tmp_path)
    (tmp_path / "modules.json").write_text('[{"path": ""}]')
    with pytest.raises(TwogtiError, match="not as Sentence Transformers writes"):
        Encoder(tmp_path)


def test_the_other_tests_model_is_a_real_one(tmp_path):
    encoder = Encoder(save_tiny(tmp_path))
    if transformers.__version__.startswith("4."):  # it adds [CLS] only if the file says so
        cls, sep = ([token, SPECIAL.index(token)] for token in ("[CLS]", "[SEP]"))
        framing = {"type": "BertProcessing", "cls": cls, "sep": sep}
        change_json(tmp_path / "tokenizer.json", post_processor=framing)
    assert_same(encoder, load(tmp_path), texts=TEXTS)


def test_a_model_from_the_hub():
    """DistilBERT is a masked language model like SPLADE's, but no retrieval model."""
    name = "distilbert/distilbert-base-uncased"
    model = library.SparseEncoder(name, device="cpu")
    assert_same(Encoder(name, backend="onnx"), model, texts=[TEXTS[0], HARD[5]])


def test_a_real_model(data):
    with gzip.open(data / "scifact/corpus.jsonl.gz") as lines:
        texts = [record["text"] for record in map(json.loads, islice(lines, 4))]
    texts += [" ".join(texts), "Москва — столица. 北京是首都。"]
    assert_same(Encoder(data / "splade-tiny"), load(data / "splade-tiny"), texts=texts)
