from typing import Any

import click

from twogti.cli import index_options
from twogti.cli import options as shared_options
from twogti.text.encoder import Encoder
from twogti.text.files import encode


@click.command()
@click.argument("source")
@click.option(
    "--model",
    "--encoder",
    "model",
    metavar="MODEL",
    required=True,
    help="A sparse model, such as a SPLADE: its Hugging Face name, or its folder.",
)
@click.option("--queries", is_flag=True, help="SOURCE holds queries, not documents.")
@click.option("-o", "--output", metavar="FILE", default="-", help="[default: standard output]")
@click.option(
    "--scale",
    default=100.0,
    show_default=True,
    help="Multiplies the weights, which are then rounded.",
)
@index_options.shaping_vectors
@index_options.running_a_model
@index_options.threads
@shared_options.text_encoding
@index_options.corpus_fields
def command(source: str, queries: bool, output: str, **rest: Any) -> None:
    """Turn a corpus or queries into sparse vectors.

    SOURCE is a file or folder of text: JSONL, Parquet, CSV or TSV. After an interruption, the
    same command goes on where it stopped.

    \b
    Example:
      twogti encode corpus.jsonl --model my-splade -o docs.jsonl.gz
      twogti encode queries.tsv --queries --model my-splade -o queries.jsonl
    """
    reading = {name: rest.pop(name) for name in ("text_encoding", "id_field", "text_fields")}
    encoder = Encoder(**index_options.take_given(rest, *rest))
    done = encode(source, output, encoder, queries=queries, progress=True, **reading)
    resumed = f", {done.resumed:,} of them in an earlier run" if done.resumed else ""
    click.echo(
        f"Encoded {done.texts:,} {'queries' if queries else 'documents'}{resumed}.", err=True
    )
