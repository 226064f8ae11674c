"""How long the same documents take to index from each kind of file."""

import json
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import click

from scripts.benchmark.markdown import hardware, table, times
from scripts.benchmark.options import work_option
from scripts.benchmark.processes import TWOGTI, run_quietly
from scripts.benchmark.turns import median_seconds
from twogti.files.source import open_source
from twogti.sources.corpus import read_corpus

_FLAGS = {"text": "--text", "vectors": "--learned"}
_BASELINE_FORMS = ("jsonl", "tsv")


@click.command("reading")
@work_option
@click.option("--text", type=Path, help="A corpus.")
@click.option("--vectors", type=Path, help="JSON lines with `id` and `vector`.")
@click.option("--documents", default=200_000, help="The files' own are repeated to make this many.")
@click.option("--baseline", metavar="PROGRAM", help="Another `twogti`, to time on JSONL and TSV.")
@click.option("--rounds", default=3, help="Interleaved; the median is reported.")
def command(
    work: Path,
    text: Path | None,
    vectors: Path | None,
    documents: int,
    baseline: str | None,
    rounds: int,
) -> None:
    """`twogti index` from start to exit, on JSONL, TSV, CSV and Parquet."""
    runs: dict[tuple[str, Path, bool], list[str]] = {}
    for content, source in (("text", text), ("vectors", vectors)):
        for file in _files(content, source, documents, work) if source else ():
            arguments = ["index", _FLAGS[content], str(file), "-o", str(work / "reading.index")]
            runs[content, file, False] = [*TWOGTI, *arguments]
            if baseline and file.name in _BASELINE_FORMS:
                runs[content, file, True] = [baseline, *arguments]
    if not runs:
        raise click.UsageError("give --text, --vectors or both")
    jobs = {key: partial(run_quietly, arguments) for key, arguments in runs.items()}
    tidy = partial(shutil.rmtree, work / "reading.index")
    median = median_seconds(jobs, rounds, tidy=tidy) if rounds else {}
    rows = []
    for (content, file, is_baseline), seconds in median.items():
        if not is_baseline:
            jsonl = median[content, file.with_name("jsonl"), False]
            before = median.get((content, file, True))
            ratios = [times(seconds / jsonl), times(seconds / before) if before else ""]
            rows.append([content, file.name, file.stat().st_size / 1e6, seconds, *ratios])
    click.echo(f"{hardware()}; {documents:,} documents\n")
    click.echo(table(["content", "file", "MB", "s", "against JSONL", "against the baseline"], rows))


def _files(content: str, source: Path, documents: int, work: Path) -> list[Path]:
    forms = ["jsonl", "tsv", "csv", "parquet"] if content == "text" else ["jsonl", "parquet"]
    folder = work / f"reading-{content}-{source.name}-{source.stat().st_size}-{documents}"
    if not (folder / forms[-1]).exists():
        folder.mkdir(parents=True, exist_ok=True)
        originals = [*_texts(source)] if content == "text" else [*_vectors(source)]
        _write(content, [originals[i % len(originals)] for i in range(documents)], folder)
    return [folder / form for form in forms]


def _texts(source: Path) -> Iterator[str]:
    return (" ".join(text.split()) for _, text in read_corpus(source))


def _vectors(source: Path) -> Iterator[dict[str, float]]:
    with open_source(source) as file:
        yield from (json.loads(line)["vector"] for _, line in file.lines())


def _write(content: str, values: list[Any], folder: Path) -> None:
    import pyarrow as pa
    from pyarrow import csv, parquet

    name, ids = "text" if content == "text" else "vector", [str(i) for i in range(len(values))]
    with (folder / "jsonl").open("w") as file:
        file.writelines(json.dumps({"id": i, name: values[int(i)]}) + "\n" for i in ids)
    if content == "vectors":
        cells = pa.array(values, pa.map_(pa.string(), pa.float32()))
        parquet.write_table(pa.table({"id": ids, name: cells}), folder / "parquet")
        return
    with (folder / "tsv").open("w", encoding="utf-8") as file:
        file.writelines(f"{i}\t{values[int(i)]}\n" for i in ids)
    corpus = pa.table({"id": ids, name: values})
    csv.write_csv(corpus, folder / "csv")
    # A dictionary would hold each repeated text once, which no real corpus allows.
    parquet.write_table(corpus, folder / "parquet", use_dictionary=False)
