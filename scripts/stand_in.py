"""Runs a ready config with no internet: a server on loopback stands in for every publisher.

    python -m scripts.stand_in CONFIG -o DIR [--collection NAME]...

Whatever the config names, the server gives NFCorpus from the test data: its real Lucene index, its
text, queries and judgements. It cuts the first transfer of each large file short. The downloads are
kept in DIR, apart from the user's real ones.
"""

import argparse
import csv
import gzip
import hashlib
import io
import json
import os
import re
import subprocess
import sys
import tarfile
import threading
import tomllib
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from unittest.mock import patch

from twogti.errors import TwogtiError
from twogti.sources.published import PYSERINI, Published

ROOT = Path(__file__).parent.parent
_CUT_ABOVE_BYTES = 100_000


class Server(ThreadingHTTPServer):
    """Serves `files`, whose keys are patterns for the whole of a path.

    Attributes:
        requests: the path of each download, and the byte that it asked to start at.
        cut: the paths whose transfer has been cut once.
    """

    def __init__(self, files: dict[str, bytes]) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.files = files
        self.address = f"http://127.0.0.1:{self.server_port}"
        self.requests: list[tuple[str, int]] = []
        self.cut: set[str] = set()

    def content(self, path: str) -> bytes | None:
        return next((body for key, body in self.files.items() if re.fullmatch(key, path)), None)


class _Handler(BaseHTTPRequestHandler):
    server: Server

    def do_HEAD(self) -> None:
        self._answer()

    def do_GET(self) -> None:
        self.server.requests.append((self.path, self._start()))
        body = self._answer()
        if len(body) > _CUT_ABOVE_BYTES and self.path not in self.server.cut and self._may_be_cut():
            self.server.cut.add(self.path)
            body = body[: len(body) // 2]
        with suppress(ConnectionError):
            self.wfile.write(body)

    def _may_be_cut(self) -> bool:
        return (
            self.headers.get("User-Agent") == "twogti"
        )  # others fetch only tables and vocabularies

    def _start(self) -> int:
        return int(re.sub(r"bytes=|-.*", "", self.headers.get("Range", "0")))

    def _answer(self) -> bytes:
        """Sends the headers, with those that Hugging Face's hub adds."""
        whole, start = self.server.content(self.path), self._start()
        headers = {"X-Repo-Commit": "0" * 40}
        if whole is None:
            status, whole, headers["X-Error-Code"] = 404, b"", "EntryNotFound"
        elif start:
            status = 206 if start < len(whole) else 416
            headers["Content-Range"] = f"bytes {start}-{len(whole) - 1}/{len(whole)}"
        else:
            status, headers["ETag"] = 200, hashlib.sha256(whole).hexdigest()
        self.send_response(status)
        for name, value in (headers | {"Content-Length": str(len(whole[start:]))}).items():
            self.send_header(name, value)
        self.end_headers()
        return whole[start:]

    def log_message(self, *_: Any) -> None:
        pass


@contextmanager
def serving(files: dict[str, bytes]) -> Iterator[Server]:
    with Server(files) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def tar_of(files: Mapping[str, bytes]) -> bytes:
    """The same bytes each time, so that a download can go on in a later run."""
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w") as tar:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return gzip.compress(archive.getvalue(), 1, mtime=0)


def published_names(config: Mapping[str, Any]) -> list[Published]:
    """All that a config takes from Pyserini."""
    found = []
    for collection in config["collections"]:
        found.append(Published(collection.get("learned", ""), "indexes"))
        for queries in collection["queries"]:
            found += [Published(queries.get(key, ""), "topics") for key in ("path", "bm25_queries")]
            found.append(Published(queries.get("qrels", ""), "qrels"))
    return [named for named in dict.fromkeys(found) if named.name.startswith(PYSERINI)]


def _nfcorpus(data: Path) -> dict[str, bytes]:
    """Its files in the forms of Pyserini, BEIR, MS MARCO and docT5query."""
    folder = data / "nfcorpus"
    corpus = [
        *map(json.loads, gzip.decompress((folder / "corpus.jsonl.gz").read_bytes()).splitlines())
    ]
    queries = map(json.loads, (folder / "queries.jsonl").read_bytes().splitlines())
    judged = [*csv.reader((folder / "qrels.tsv").read_text().splitlines(), delimiter="\t")][1:]

    def lines(rows: Iterator[str]) -> bytes:
        return "".join(f"{' '.join(row.splitlines())}\n" for row in rows).encode()

    beir = io.BytesIO()
    with zipfile.ZipFile(beir, "w") as archive:
        records = lines(json.dumps({"metadata": {"url": ""}} | record) for record in corpus)
        archive.writestr(zipfile.ZipInfo("nfcorpus/corpus.jsonl"), records, zipfile.ZIP_DEFLATED)
    # The titles stand in for the expansions, so the BM25 side still has each title and text.
    passages = lines(f"{record['_id']}\t{record['text']}" for record in corpus)
    corpus[0]["title"] += " again" * 600  # T5 now and then repeats a word beyond PISA's nine bits
    titles = lines(json.dumps({"id": r["_id"], "predicted_queries": [r["title"]]}) for r in corpus)
    lucene = sorted((folder / "splade-v3/lucene").iterdir())
    return {
        r".*/lucene-[^/]*\.tar\.gz": tar_of({f"index/{f.name}": f.read_bytes() for f in lucene}),
        r".*/topics\.[^/]*(splade|unicoil|deepimpact)[^/]*": (
            folder / "splade-v3/queries.tsv.gz"
        ).read_bytes(),
        r".*/topics\.[^/]*\.(txt|gz)": lines(
            f"{query['_id']}\t{query['text']}" for query in queries
        ),
        r".*/qrels\.[^/]*\.txt": lines(f"{q} 0 {d} {grade}" for q, d, grade in judged),
        r".*/nfcorpus\.zip": beir.getvalue(),
        r".*/collectionandqueries\.tar\.gz": tar_of({"collection.tsv": passages}),
        r".*/d2q\.jsonl\.gz": gzip.compress(titles, mtime=0),
        r".*/bert-base-uncased/resolve/\w+/vocab\.txt": (data / "bert-vocab.txt").read_bytes(),
    }


def _archive(index: str) -> str:
    return f"lucene-{index.removeprefix(PYSERINI)}.tar.gz"


def _tables(names: list[Published]) -> dict[str, bytes]:
    """What Pyserini 2.4 and later download as their catalogue. Earlier ones have it built in."""

    def of(kind: str) -> list[str]:
        return [named.name.removeprefix(PYSERINI) for named in names if named.kind == kind]

    # Pyserini looks the last two up as it starts.
    indexes = [*of("indexes"), "msmarco-v1-passage.unicoil", "msmarco-v2-passage.unicoil-0shot"]
    entries = [
        {"name": name, "description": "", "filename": _archive(name)}
        | {"urls": [f"https://stand-in.invalid/{_archive(name)}"], "md5": "0" * 32, "size": 0}
        for name in indexes
    ]
    tables = {
        r".*/prebuilt-indexes/.*-impact\.json": entries,
        r".*/prebuilt-indexes/.*\.json": [],
        r".*/topics\.json": {name: {"path": f"topics.{name}.txt"} for name in of("topics")},
        r".*/qrels\.json": {name: f"qrels.{name}.txt" for name in of("qrels")},
        r".*-aliases\.json": {},
    }
    return {pattern: json.dumps(table).encode() for pattern, table in tables.items()}


@contextmanager
def standing_in(data: Path, names: list[Published], folder: Path) -> Iterator[Server]:
    """Points this process's downloads at the server, and their caches at `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    checksums = folder.absolute() / "checksums.md5"
    with serving(_tables(names) | _nfcorpus(data)) as server:
        caches = (
            "PYSERINI_CACHE",
            "IR_DATASETS_HOME",
            "HF_HOME",
            "HF_HUB_CACHE",
            "XDG_CACHE_HOME",
            "TWOGTI_CACHE",
        )
        environment = {name: str(folder.absolute() / name.lower()) for name in caches} | {
            "TWOGTI_MIRROR": server.address,
            "TWOGTI_CHECKSUMS": str(checksums),
            "HF_ENDPOINT": f"{server.address}/huggingface.co",
            "HF_HUB_OFFLINE": "0",
            "HF_HUB_DISABLE_IMPLICIT_TOKEN": "1",
            "HF_HUB_DISABLE_TELEMETRY": "1",
            "no_proxy": "127.0.0.1",
        }
        with patch.dict(os.environ, environment):
            # Our archives are packed anew, and so do not have the published checksums.
            checksums.touch()
            indexes = [named for named in names if named.kind == "indexes"]
            packed = {
                name for named in indexes for name in (named.remote().name, _archive(named.name))
            }
            with checksums.open("w") as listing:
                for name in [*packed, "nfcorpus.zip", "collectionandqueries.tar.gz"]:
                    digest = hashlib.md5(server.content(f"/{name}") or b"").hexdigest()
                    print(f"{digest}  {name}", file=listing)
            yield server


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("config", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--collection", action="append")
    given, rest = parser.parse_known_args()
    data = Path(os.environ.get("TWOGTI_DATA", ROOT.parent / "shared" / "data"))
    if not (data / "nfcorpus").is_dir():
        sys.exit(
            f"The stand-in needs NFCorpus in {data}: set TWOGTI_DATA, as CONTRIBUTING.md says."
        )

    # The report must not pass for the real one, nor ask for the real one's disk.
    text = re.sub(r'(?m)^title = "', "\\g<0>NFCorpus, standing in for ", given.config.read_text())
    small = "needs = { download_gb = 0.01, disk_gb = 0.3, memory_gb = 1, hours = 0.05 }"
    text = re.sub(r"(?m)^needs = .*", small, text)
    # TREC's query sets would be the same queries over again.
    tables = re.split(r"(?m)^(?=\[\[)", text)
    text = "".join(table for table in tables if not re.match(r'.*\nname = "dl\d+"', table))
    config, folder = tomllib.loads(text), given.output / "stand-in"
    names = [collection["name"] for collection in config["collections"]]
    chosen = given.collection or ["nfcorpus" if "nfcorpus" in names else names[0]]
    try:
        with standing_in(data, published_names(config), folder) as server:
            (copy := folder / given.config.name).write_text(text)
            command = [sys.executable, "-m", "twogti", "experiment", str(copy), "-o", given.output]
            done = subprocess.run([*command, *(f"--collection={name}" for name in chosen), *rest])
    except TwogtiError as error:
        sys.exit(f"Error: {error}")
    print(f"The stand-in cut {len(server.cut)} of {len(server.requests)} downloads short.")
    sys.exit(done.returncode)


if __name__ == "__main__":
    main()
