"""The encoder beside Sentence Transformers: its speed, cores, memory and start-up."""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import click

import twogti
from scripts.benchmark.markdown import hardware, table, times
from scripts.benchmark.options import list_option, work_option
from scripts.benchmark.processes import TWOGTI
from scripts.benchmark.turns import median_seconds
from twogti.sources.corpus import read_corpus
from twogti.sources.queries import read_query_texts

_DATA = Path(os.environ.get("TWOGTI_DATA", Path(__file__).parents[3] / "shared" / "data"))
_LARGE = "distilbert/distilbert-base-uncased"
_PASSAGE_WORDS, _PASSAGE_TERMS = 100, 150
_RUNS = {"tiny": ["float32"], "large": ["float32", "int8"]}
# A forked child's peak starts at its parent's size, so the child has to report its own.
_REPORT_PEAK = """
import sys
from twogti.cli import main
main(sys.argv[1:], standalone_mode=False)
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


@click.command("encoding")
@work_option
@click.option("--data", type=Path, default=_DATA, help="The test data: SciFact and splade-tiny.")
@list_option("--parts", str, "speed,cores,memory,startup", "The tables to print.")
@list_option("--models", str, "tiny,large", "splade-tiny, and a stand-in of DistilBERT's size.")
@list_option("--batch-sizes", int, "1,4,16", "Sentence Transformers' best of these counts.")
@click.option("--passages", default=16, help="For the large model. The tiny one gets 4 times that.")
@click.option("--rounds", default=3, help="Interleaved; the median is reported.")
def command(work: Path, data: Path, parts: list[str], models: list[str], **sizes: Any) -> None:
    """Encoding text, with ONNX Runtime and with `SparseEncoder`."""
    bench = _Bench(work, data, models, **sizes)
    click.echo(hardware())
    for part in parts:
        header, *rows = _PARTS[part](bench)
        click.echo(f"\n{table(header, rows)}", nl=False)


class _Bench:
    """Each part yields a table's header, and then its rows."""

    def __init__(
        self,
        work: Path,
        data: Path,
        models: list[str],
        batch_sizes: list[int],
        passages: int,
        rounds: int,
    ) -> None:
        self.batch_sizes, self.rounds = batch_sizes, rounds
        self.counts = {"tiny": 4 * passages, "large": passages}
        self.abstracts = [text for _, text in read_corpus(data / "scifact/corpus.jsonl.gz")]
        self.passages = [" ".join(text.split()[:_PASSAGE_WORDS]) for text in self.abstracts]
        claims = read_query_texts(data / "scifact/queries.jsonl").values()
        self.queries = [" ".join(claim.split()[:5]) for claim in claims]  # about 9 tokens
        self.folders = {"tiny": data / "splade-tiny", "large": work / "sparse-distilbert"}
        self.runs = [(model, precision) for model in models for precision in _RUNS[model]]
        if "large" in models and not self.folders["large"].exists():
            _save_stand_in(self.folders["large"], self.passages[:4])

    def speed(self) -> Iterator[list[Any]]:
        import torch
        from sentence_transformers import SparseEncoder

        torch.set_num_threads(1)
        yield ["model", "precision", "text", "SparseEncoder, ms", "twogti, ms", "as fast"]
        for model in dict(self.runs):
            folder, count = self.folders[model], self.counts[model]
            passages, queries = self.passages[:count], self.queries[:count]
            theirs = SparseEncoder(str(folder), device="cpu")
            jobs: dict[Any, Callable[[], object]] = {
                ("passage", size): partial(theirs.encode_document, passages, batch_size=size)
                for size in self.batch_sizes
            }
            jobs["query", 1] = partial(_one_by_one, theirs.encode_query, queries)
            for precision in _RUNS[model]:
                ours = twogti.Encoder(folder, backend="onnx", precision=precision, threads=1)
                jobs["passage", precision] = partial(ours.encode_documents, passages)
                jobs["query", precision] = partial(_one_by_one, ours.encode_queries, queries)
            for job in (job for (text, _), job in jobs.items() if text == "query"):
                job()  # loads the model
            ms = {
                name: 1000 * seconds / count
                for name, seconds in median_seconds(jobs, self.rounds).items()
            }
            for precision in _RUNS[model]:
                for text in ("passage", "query"):
                    best = min(ms.get((text, size), math.inf) for size in (1, *self.batch_sizes))
                    own = ms[text, precision]
                    yield [model, precision, text, best, own, times(best / own)]

    def cores(self) -> Iterator[list[Any]]:
        yield ["model", "precision", "passages a second", "on two cores", "as fast"]
        for model, precision in self.runs:
            count = self.counts[model] * (8 if model == "tiny" else 1)
            with tempfile.TemporaryDirectory() as scratch:
                corpus = _write_corpus(Path(scratch), self.passages[:count])
                jobs: dict[Any, Callable[[], object]] = {}
                for threads in (1, 2):
                    encoder = twogti.Encoder(
                        self.folders[model], precision=precision, threads=threads, backend="onnx"
                    )
                    encoder.encode_documents(["bee"])
                    jobs[threads] = partial(twogti.encode, corpus, Path(scratch, "out"), encoder)
                one, two = median_seconds(jobs, self.rounds).values()
            yield [model, precision, count / one, count / two, times(one / two)]

    def memory(self) -> Iterator[list[Any]]:
        """Of `twogti encode` on whole abstracts, at first with a model that is not yet prepared."""
        yield ["model", "precision", "its file, MB", "texts", "peak, MB", "4 times the texts, MB"]
        for model, precision in self.runs:
            folder, count, peaks = self.folders[model], self.counts[model] // 2, []
            count *= 8 if model == "tiny" else 1
            with tempfile.TemporaryDirectory() as scratch:
                for texts in (count, 4 * count):
                    corpus = _write_corpus(Path(scratch), [*islice(cycle(self.abstracts), texts)])
                    options = "--model", folder, "--backend", "onnx", "--precision", precision
                    arguments = (
                        "encode",
                        corpus,
                        *options,
                        "--batch-size",
                        texts,
                        "-o",
                        Path(scratch, "out"),
                    )
                    printed = _run(
                        [sys.executable, "-c", _REPORT_PEAK, *arguments], TWOGTI_CACHE=scratch
                    )
                    peaks.append(int(printed) * 1024 / 1e6)
            yield [
                model,
                precision,
                (folder / "model.safetensors").stat().st_size / 1e6,
                count,
                *peaks,
            ]

    def startup(self) -> Iterator[list[Any]]:
        yield ["`twogti search --query` on an index of", "ms", "against BM25"]
        with tempfile.TemporaryDirectory() as scratch:
            corpus, jobs = _write_corpus(Path(scratch), self.passages[:32]), {}
            for name in ["BM25", *dict(self.runs)]:
                index = Path(scratch, name)
                model = [] if name == "BM25" else ["--encoder", self.folders[name], "--encode"]
                _run([*TWOGTI, "index", "--text", corpus, *model, "-o", index])
                jobs[name] = partial(_run, [*TWOGTI, "search", index, "--query", self.queries[0]])
            seconds = median_seconds(jobs, 3 * self.rounds)
        yield from ([name, 1000 * s, times(s / seconds["BM25"])] for name, s in seconds.items())


_PARTS = {
    part.__name__: part for part in (_Bench.speed, _Bench.cores, _Bench.memory, _Bench.startup)
}


def _save_stand_in(folder: Path, passages: list[str]) -> None:
    """DistilBERT, with its output bias lowered until its vectors are as sparse as SPLADE's.

    That takes the time of a real model of its size, and is worthless for search.
    """
    import transformers

    dense = twogti.Encoder(_LARGE, scale=1000).encode_documents(passages)
    bars = [sorted(vector.values())[-_PASSAGE_TERMS] / 1000 for vector in dense]
    model = transformers.AutoModelForMaskedLM.from_pretrained(_LARGE)
    model.vocab_projector.bias.data -= math.expm1(statistics.median(bars))
    unfinished = folder.with_suffix(".partial")
    model.save_pretrained(unfinished)
    transformers.AutoTokenizer.from_pretrained(_LARGE).save_pretrained(unfinished)
    unfinished.rename(folder)


def _one_by_one(encode: Callable[[list[str]], object], queries: list[str]) -> None:
    for query in queries:
        encode([query])


def _write_corpus(folder: Path, texts: list[str]) -> Path:
    lines = (json.dumps({"id": str(number), "text": text}) for number, text in enumerate(texts))
    (folder / "corpus.jsonl").write_text("\n".join(lines))
    return folder / "corpus.jsonl"


def _run(arguments: list[Any], **variables: str) -> str:
    done = subprocess.run(
        [*map(str, arguments)],
        env=os.environ | variables,
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        raise click.ClickException(done.stderr)
    return done.stdout
