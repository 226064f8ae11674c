"""`twogti index`"""

from typing import Any

import click

from twogti.cli import index_options
from twogti.indexing import options
from twogti.sources.pruning import RULES


@click.command("index")
@index_options.sources
@index_options.output("INDEX")
@index_options.weighing(is_addition=False)
@click.option(
    "--encoder",
    metavar="MODEL",
    help="The model that will encode text queries: its Hugging Face name, or its folder.",
)
@click.option(
    "--encode",
    is_flag=True,
    help="Make the learned side by running --encoder on --text. The next five options are for "
    "that. After an interruption, the same command goes on where it stopped.",
)
@index_options.shaping_vectors
@index_options.running_a_model
@click.option(
    "--passages",
    is_flag=True,
    help="Cut long texts into overlapping passages. A search finds documents by their best one.",
)
@click.option(
    "--passage-tokens",
    type=int,
    metavar="N",
    help="The most tokens of a passage.  [default: 256, or as many as fit the model]",
)
@click.option(
    "--keep-bm25-only",
    is_flag=True,
    help="Also keep the text's terms that the model gave no weight.",
)
@click.option(
    "--bm25-impacts", is_flag=True, help="--bm25 holds finished BM25 weights, not term counts."
)
@click.option("--k1", type=float, help="BM25's saturation of frequencies.  [default: 0.9]")
@click.option("--b", type=float, help="BM25's normalisation by length.  [default: 0.4]")
@click.option(
    "--idf",
    type=click.Choice(options.IDFS),
    help="Whose formula for idf BM25 uses.  [default: lucene]",
)
@click.option(
    "--bm25-scale",
    type=float,
    help="Multiplies BM25 weights, to match the learned ones.  [default: 50]",
)
@click.option(
    "--transform",
    type=click.Choice(options.TRANSFORMS),
    help="Replace each learned weight L by sqrt(100 L), as one of the paper's experiments does.",
)
@click.option("--prune", metavar="RULE", help=f"Drop a document's lighter terms: {RULES}.")
@click.option(
    "--encoding",
    type=click.Choice(options.ENCODINGS),
    default="tiled",
    show_default=True,
    help="How posting lists are compressed. tiled is the faster; block_simdbp is PISA's.",
)
@click.option("--store", is_flag=True, help="Keep each document's text and other fields.")
@index_options.field_list("--filter-fields", "The fields that `search --where` can filter by.")
@click.option(
    "--approximate",
    is_flag=True,
    help="Make the approximate method several times faster, in an index up to four times as large.",
)
@click.option(
    "--reorder",
    is_flag=True,
    help="Put similar documents side by side. That helps block-max algorithms, such as bmw, and "
    "slows the default one.",
)
@click.option(
    "--shards", default=1, metavar="N", help="Split the documents into N parts, for a cluster."
)
@click.option("--scheduler", metavar="ADDRESS", help="Write the shards on this Dask cluster.")
@index_options.resources
@index_options.reading
def command(output: str, **settings: Any) -> None:
    """Build an index from learned vectors, text, or both.

    An index has up to two sides. The learned side is a model's vectors. The BM25 side comes from
    the same documents' text, and serves BM25 and the methods that it guides.

    SRC is a CIFF file, vectors in JSONL or Parquet, a sparse matrix (SciPy's, Big-ANN's or
    Seismic's), a PISA collection, or a Pyserini or twogti index, told apart by content. A file may
    be compressed, a folder of files, or - for standard input. An option that names a source may be
    given several times. The two sides are joined by document id and term.

    \b
    Examples:
      twogti index --learned splade.ciff --bm25 bm25.ciff -o my.index
      twogti index --learned vectors/ --text corpus.jsonl --vocab vocab.txt -o my.index
      twogti index --text corpus.jsonl --encoder my-splade --encode -o my.index
      twogti index --learned my.index --prune top:64 -o pruned.index
      twogti index --text collection.tsv -o bm25.index
    """
    from twogti.build import build_index

    report = build_index(output, progress=True, **settings)
    click.echo(str(report).encode(errors="surrogateescape"))
