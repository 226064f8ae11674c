"""The real server, in a process of its own, on loopback."""

import http.client
import json
import os
import random
import subprocess
import sys
from typing import NamedTuple

import pytest

import twogti

HOSTILE = {
    "id": "<img src=x onerror=window.hacked=1>/é?".replace(" ", "/"),
    "title": "<b>Wasps</b>",
    "text": "wasp <script>window.hacked = 1</script> <img src=x onerror='window.hacked=1'> bee",
    "<i>note</i>": "<u>x</u>",
    "year": 2**63 + 1,
}
WORDS = ["bee", "honey", "hive", "flower", "pollen", "queen", "wax", "dance"]


class Answer(NamedTuple):
    status: int
    body: object
    headers: object


class Server:
    def __init__(self, index, *flags, env=None):
        command = [sys.executable, "-m", "twogti", "serve", index, "--port", "0", *map(str, flags)]
        env = os.environ | (env or {})
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=env)
        first = self.process.stderr.readline()
        assert first.startswith("Serving"), first + self.stop()
        self.url = first.split()[-1]
        self.port = int(self.url.rpartition(":")[2])

    def connect(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)

    def __call__(self, path, body=None, **headers):
        """POST if there is a body. A dict or a list goes as JSON."""
        connection = self.connect()
        data = json.dumps(body) if isinstance(body, dict | list) else body
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request("GET" if body is None else "POST", path, data, headers)
        return self.answer(connection)

    @staticmethod
    def answer(connection):
        response = connection.getresponse()
        text = response.read().decode()
        connection.close()
        is_json = response.headers["Content-Type"] == "application/json"
        return Answer(response.status, json.loads(text) if is_json else text, response.headers)

    def stop(self):
        """What it wrote to standard error."""
        self.process.terminate()
        return self.process.communicate()[1]


@pytest.fixture(scope="session")
def start():
    for name in ("fastapi", "uvicorn", "prometheus_client"):
        pytest.importorskip(name)
    servers = []
    yield lambda *args, **options: (servers.append(Server(*args, **options)), servers[-1])[1]
    logs = [server.stop() for server in servers if not server.process.stderr.closed]
    assert not any("Traceback" in log for log in logs), logs


@pytest.fixture(scope="session")
def hostile():
    return HOSTILE


@pytest.fixture(scope="session")
def index(tmp_path_factory):
    """Each text has three of the words, and its vector has `insect` too."""
    folder, r = tmp_path_factory.mktemp("served"), random.Random(3)
    records = [
        {"id": f"d{n}", "text": " ".join(r.sample(WORDS, 3) * r.randint(1, 3)), "year": 2000 + n}
        for n in range(60)
    ]
    records += [HOSTILE, {"id": "nan", "text": "wax", "size": float("nan")}]
    (folder / "corpus.jsonl").write_text("\n".join(map(json.dumps, records)))
    vectors = [
        (x["id"], {term: r.randint(1, 200) for term in [*x["text"].split(), "insect"]})
        for x in records
    ]
    sides = {"learned": vectors, "text": folder / "corpus.jsonl", "analyzer": "whitespace"}
    twogti.build_index(folder / "index", store=True, filter_fields=["year"], **sides)
    return twogti.Index(folder / "index")


@pytest.fixture(scope="session")
def server(start, index):
    limits = ("--max-body", 20_000, "--max-k", 500, "--max-terms", 20, "--max-batch", 30)
    hosts = [
        f"--allow-host={host}" for host in ("search.example", "proxy.example:8443", "[fd00::1]")
    ]
    return start(index.path, *limits, "--timeout", 100, *hosts)


@pytest.fixture(scope="session")
def keyed(start, index):
    return start(index.path, "--timeout", 100, env={"TWOGTI_API_KEY": "sesame"})


@pytest.fixture(scope="session")
def passages(start, tmp_path_factory):
    """A server whose one long document ends in markup, after letters that UTF-16 counts twice."""
    text = "🦦 Bees dance. " * 300 + HOSTILE["text"]
    path = tmp_path_factory.mktemp("passages") / "index"
    twogti.build_index(path, text={"long": text, "short": "Bees sleep."}, passages=True)
    return start(path)
