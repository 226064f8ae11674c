"""Tiny models with random weights, saved as real ones are."""

WORDS = ["bee", "##s", "find", "flower", "shop", "nest", "the", "é"]
TEXTS = ["Bees find the flowers", "bee, é", "the shop", "nest " * 40 + "shop", "bee"]


def save_tiny(folder, kind="BertForMaskedLM", seed=0):
    import torch
    import transformers

    vocab = {t: n for n, t in enumerate(["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", *WORDS])}
    transformers.BertTokenizer(vocab=vocab, model_max_length=32).save_pretrained(folder)
    torch.manual_seed(seed)
    sizes = {"hidden_size": 8, "num_attention_heads": 1, "num_hidden_layers": 1}
    config = transformers.BertConfig(
        vocab_size=len(vocab), intermediate_size=8, initializer_range=0.5, **sizes
    )
    getattr(transformers, kind)(config).save_pretrained(folder)
    return folder


def assert_rounds(vector, exact):
    """`exact` has the weights times 100."""
    assert vector.keys() <= exact.keys()
    assert all(abs(vector.get(token, 0) - weight) < 0.51 for token, weight in exact.items())
