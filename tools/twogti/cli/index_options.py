"""Options that the commands that read documents share. Their names are those of `build_index`."""

from collections.abc import Callable
from typing import Any

import click

from twogti.cli.options import text_encoding, together
from twogti.indexing import options
from twogti.records.document_options import PISA_FREQS
from twogti.text.backends import BACKENDS, PRECISIONS


def _source(flag: str, metavar: str, help: str) -> Callable[[Any], Any]:
    """Given several times, it is a list, and all of them are read."""

    def gather(_: object, __: object, given: tuple[str, ...]) -> str | list[str] | None:
        return [*given] if len(given) > 1 else next(iter(given), None)

    return click.option(flag, metavar=metavar, multiple=True, callback=gather, help=help)


def field_list(flag: str, help: str) -> Callable[[Any], Any]:
    """Names with commas between them. Given several times, all count."""

    def gather(_: object, __: object, given: tuple[str, ...]) -> str | None:
        return ",".join(given) if given else None

    return click.option(flag, metavar="A,B", multiple=True, callback=gather, help=help)


sources = together(
    _source("--learned", "SRC", "A learned sparse model's vectors of the documents."),
    _source("--bm25", "SRC", "Term counts for BM25, in the model's own tokens."),
    _source("--text", "CORPUS", "The text, in place of --bm25: JSONL, Parquet, CSV or TSV."),
    _source("--files", "DIR", "In place of --text: a folder of text, Markdown and HTML files."),
    _source(
        "--expansions", "FILE", "Text to append to --text by id, such as docT5query's queries."
    ),
)


def output(metavar: str) -> Callable[[Any], Any]:
    return together(
        click.option("-o", "--output", required=True, metavar=metavar, help="The folder to write."),
        click.option(
            "--replace", "--force", "--overwrite", is_flag=True, help="Replace an old index."
        ),
    )


def weighing(*, is_addition: bool) -> Callable[[Any], Any]:
    def default(of_a_build: str) -> str:
        value = "the index's own" if is_addition else of_a_build
        return f"  [default: {value}]"

    return together(
        click.option(
            "--vocab",
            metavar="FILE",
            help="The model's tokeniser, for --text: vocab.txt, tokenizer.json or a Hugging Face "
            "name.",
        ),
        click.option(
            "--analyzer",
            type=click.Choice(options.ANALYZERS),
            metavar="NAME",
            help="How text becomes terms, in place of --vocab: english, words (no stemming), "
            "whitespace, lucene (exactly Pyserini's default), or another language to stem, such as "
            "french or hindi." + default("english for --text alone"),
        ),
        click.option(
            "--fill",
            type=click.Choice(options.FILLS),
            help="The BM25 weight of a term that the model adds and the text lacks. zero gives "
            "none, one counts it once, and the others follow its learned weight."
            + default("scaled"),
        ),
        click.option(
            "--scale",
            type=float,
            help="Multiplies learned weights." + default("100 if any has a fraction"),
        ),
    )


running_a_model = together(
    click.option(
        "--backend",
        type=click.Choice(BACKENDS),
        help="What runs the model: onnx, on the CPU, or torch, for GPUs and other architectures.  "
        "[default: auto]",
    ),
    click.option(
        "--batch-size", type=int, help="How many texts torch takes at once.  [default: 16]"
    ),
    click.option(
        "--device",
        help="Where the model runs, such as cpu or cuda:1.  [default: a GPU, if torch finds one]",
    ),
)

shaping_vectors = together(
    click.option(
        "--query-model",
        "--query-encoder",
        "query_model",
        metavar="MODEL",
        help="The model for queries, if they have their own. The index remembers it.",
    ),
    click.option(
        "--top-k",
        type=int,
        help="Keep this many of a text's heaviest terms.  [default: the model's setting, or all]",
    ),
    click.option(
        "--max-length",
        type=int,
        help="Encode only this many tokens of a text.  [default: the model's setting, or 512]",
    ),
    click.option(
        "--precision",
        type=click.Choice(PRECISIONS),
        help="int8 is faster on a large model, and its weights are less exact.  [default: float32]",
    ),
)


def take_given(settings: dict[str, Any], *names: str) -> dict[str, Any]:
    """Takes these options out of `settings`, and gives those that the user set."""
    return {name: value for name in names if (value := settings.pop(name)) is not None}


threads = click.option(
    "--threads", type=int, metavar="N", help="How many threads work.  [default: one for each core]"
)

resources = together(
    threads,
    click.option(
        "--memory",
        metavar="SIZE",
        help="The cap on working memory.  [default: 3G, or less in a small container]",
    ),
)

corpus_fields = together(
    click.option(
        "--id-field",
        metavar="NAME",
        help="The field or column with a document's id.  [default: id, _id, docid or the like]",
    ),
    field_list(
        "--text-fields",
        "The fields or columns whose text is read. Dots lead into nested records.  "
        "[default: title, and text, contents or the like]",
    ),
)

reading = together(
    text_encoding,
    corpus_fields,
    click.option(
        "--vector-field",
        metavar="NAME",
        help="The field or column with the vector, such as _source.ml.tokens.  [default: vector]",
    ),
    click.option(
        "--doclex",
        metavar="FILE",
        help="The document ids of a PISA collection, or of a matrix file's rows: a PISA lexicon, "
        "or a file with one on each line.",
    ),
    click.option(
        "--termlex", metavar="FILE", help="Like --doclex, for the terms or the matrix's columns."
    ),
    click.option(
        "--pisa-freqs",
        type=click.Choice(PISA_FREQS),
        default="auto",
        show_default=True,
        help="What a PISA collection's frequencies hold: one weight (plain), or a term count and a "
        "learned weight together (merged), as the 2GTI authors store them.",
    ),
)
