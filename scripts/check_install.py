"""Tries the twogti of this Python's environment, which holds its declared dependencies alone.

`make check-wheel` runs it. It needs only the standard library, so that it can hide no missing
dependency.
"""

import importlib.metadata
import importlib.util
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from scripts import manual

BIN = Path(sys.executable).parent
DATA = Path(os.environ.get("TWOGTI_DATA", manual.ROOT.parent / "shared" / "data")).resolve()

# The calls that need an extra, with its name. A plain example of the manual must run every other
# command. `encode` needs no extra for most models, and `check_a_real_model` runs it on one.
NEED_AN_EXTRA = {
    "encode": ("encode", ["corpus.tsv", "--model", "model", "--backend", "torch"]),
    "serve": ("serve", ["index", "--port", "0"]),
}
# On NFCorpus with SPLADE-v3. The first is the figure in Pyserini's guide.
NDCG_AT_10 = {"exact": 0.3624, "fast": 0.3647}
SCIFACT_NDCG_AT_10 = 0.6436  # with splade-tiny, as Sentence Transformers runs it


def twogti(*arguments: str | Path, status: int = 0) -> str:
    """Returns what it printed: standard output, or standard error if it is meant to fail."""
    command = [BIN / "twogti", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)
    assert done.returncode == status and "Traceback" not in done.stderr, (command, done.stderr)
    return done.stderr if status else done.stdout


def check_the_package() -> None:
    spec = importlib.util.find_spec("twogti")
    assert spec and spec.origin
    package = Path(spec.origin).parent
    assert package.is_relative_to(BIN.parent), f"{package} is not the installed wheel"
    assert (package / "py.typed").exists() and (package / "_core.pyi").exists()
    assert not (BIN / "evaluate_queries").exists(), "it would shadow a user's own PISA"
    subprocess.run([sys.executable, "-c", "from twogti import *"], check=True)


def check_every_command() -> None:
    listing = twogti("--help").partition("\nCommands:\n")[2]
    commands = set(re.findall(r"(?m)^  (\S+)", listing))
    assert "search" in commands, listing
    untried = commands - manual.commands_with_examples() - set(NEED_AN_EXTRA)
    assert not untried, f"no example of the manual runs {sorted(untried)}"

    Path("corpus.tsv").write_text("d1\tBees find flowers.\n")
    Path("model").mkdir()
    Path("model/config.json").write_text('{"model_type": "bert"}')
    twogti("index", "--text", "corpus.tsv", "-o", "index")
    for command in commands & set(NEED_AN_EXTRA):
        extra, arguments = NEED_AN_EXTRA[command]
        refusal = twogti(command, *arguments, status=1)
        assert f"pip install '.[{extra}]'" in refusal, refusal


def check_the_manual() -> None:
    for page in manual.PAGES:
        Path(page.stem).mkdir()
        manual.run(manual.plain_examples(page), Path(page.stem).absolute())


def check_real_vectors() -> None:
    collection, vectors = DATA / "nfcorpus", DATA / "nfcorpus/splade-v3"
    sides = "--learned", vectors / "docs.jsonl.gz", "--text", collection / "corpus.jsonl.gz"
    twogti("index", *sides, "--vocab", DATA / "bert-vocab.txt", "-o", "index")
    for method in NDCG_AT_10:
        twogti("search", "index", vectors / "queries.tsv.gz", "--method", method, "-o", method)
    qrels = collection / "qrels.tsv"
    table = json.loads(twogti("eval", *NDCG_AT_10, "--qrels", qrels, "-m", "nDCG@10", "--json"))
    found = {method: round(table[method]["nDCG@10"], 4) for method in NDCG_AT_10}
    print(f"  nDCG@10 on NFCorpus: {found}")
    assert found == NDCG_AT_10


def check_a_real_model() -> None:
    assert importlib.util.find_spec("torch") is None
    collection, model = DATA / "scifact", DATA / "splade-tiny"
    encoding = "--encoder", model, "--encode", "--max-length", "256"
    twogti("index", "--text", collection / "corpus.jsonl.gz", *encoding, "-o", "index")
    twogti("search", "index", collection / "queries.jsonl", "--method", "exact", "-o", "run")
    measuring = "--qrels", collection / "qrels.tsv", "-m", "nDCG@10", "--json"
    found = json.loads(twogti("eval", "run", *measuring))["run"]["nDCG@10"]
    print(f"  nDCG@10 on SciFact: {found:.4f}")
    assert abs(found - SCIFACT_NDCG_AT_10) <= 0.002
    Path("query.tsv").write_text("q1\tbees\n")
    encoded = json.loads(twogti("encode", "query.tsv", "--queries", "--model", model))
    assert "bees" in encoded["vector"]


def main() -> None:
    tokenizers = importlib.metadata.version("tokenizers")
    print(f"The wheel on Python {sys.version.split()[0]}, with tokenizers {tokenizers}")
    checks = [check_the_package, check_every_command, check_the_manual]
    if DATA.is_dir():
        checks += [check_real_vectors]
        # It takes a minute, and under the lowest versions `make test-lowest` tries the encoder.
        checks += [check_a_real_model] * (BIN.parent.name != "wheel-lowest")
    else:
        assert os.environ.get("CI") != "true", f"no test data in {DATA}"
        print(f"There is no test data in {DATA}, so none is searched: set TWOGTI_DATA")
    for check in checks:
        print(check.__name__.replace("_", " "), flush=True)
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            check()


if __name__ == "__main__":
    main()
