"""Starting, load, time limits, commits and stopping."""

import json
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import twogti

BODY = json.dumps({"query": {"bee": 1}}).encode()


def wait_until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("it never happened")


def half_sent(server):
    connection = server.connect()
    connection.putrequest("POST", "/search")
    connection.putheader("Content-Length", len(BODY))
    connection.endheaders(BODY[:5])
    return connection


def test_what_keeps_it_from_starting(cli, server, index):
    # The address is refused before any socket is opened.
    refused = cli("serve", index.path / "absent", "--host", "0.0.0.0", status=2)
    assert "--no-api-key" in refused.stderr
    taken = cli("serve", index.path, "--port", server.port, status=1)
    assert "already in use; choose another with --port" in taken.stderr


def test_overload_is_refused_and_sigterm_lets_requests_finish(start, index):
    server = start(index.path, "--max-pending", 2, "--timeout", 100)
    waiting = [half_sent(server), half_sent(server)]
    wait_until(lambda: "twogti_pending 2.0" in server("/metrics").body)
    refused = server("/search", BODY)
    assert (refused.status, refused.headers["Retry-After"]) == (503, "1")
    assert server("/health").status == 200

    def has_stopped_listening():
        try:
            server("/health")
        except ConnectionError:
            return True

    server.process.terminate()
    wait_until(has_stopped_listening)
    for connection in waiting:
        connection.send(BODY[5:])
        assert len(server.answer(connection).body["hits"]) == 10
    assert server.process.wait() == 0


def test_the_time_limit_stops_a_search(start, tmp_path):
    terms = [f"t{n}" for n in range(1000)]
    vectors = ((str(n), {terms[n % 1000]: 1 + n % 7}) for n in range(100_000))
    twogti.build_index(tmp_path / "index", learned=vectors)
    server = start(tmp_path / "index", "--timeout", 1, "--threads", 1, "--max-body", 1 << 23)
    slow_body = half_sent(server)
    # Each query visits a thousand lists for every document: half a minute for them all.
    request = {"queries": [dict.fromkeys(terms, 1)] * 200, "algorithm": "exhaustive"}
    assert server("/search/batch", request).status == 504
    # The only thread is free again, or these would time out in its queue.
    assert any(server("/search", BODY).status == 200 for _ in range(3))
    assert server.answer(slow_body).status == 408
    assert server("/documents/1").status == 404


def test_commits_are_picked_up_between_requests(start, tmp_path):
    def version(number):
        return [(f"d{n}", f"bee v{number}") for n in range(5)]

    path = tmp_path / "index"
    twogti.build_index(path, text=version(0), store=True)
    server = start(path, "--timeout", 100)

    def texts():
        answer = server("/search", BODY)
        [text] = {hit["document"]["text"] for hit in answer.body["hits"]}
        assert len(answer.body["hits"]) == 5
        return text

    with ThreadPoolExecutor(1) as pool:
        searching = pool.submit(wait_until, lambda: texts() == "bee v3")
        for number in (1, 2, 3):
            with twogti.Writer(path) as writer:
                writer.add(text=version(number))
            wait_until(lambda number=number: texts() == f"bee v{number}")
        searching.result()

    shutil.rmtree(path)
    wait_until(lambda: 'outcome="failed"} 0.0' not in server("/metrics").body)
    assert texts() == "bee v3"
    twogti.build_index(path, text=version(4), store=True)
    wait_until(lambda: texts() == "bee v4")


def test_a_flipped_byte_is_found_on_loading(cli, start, tmp_path):
    def damaged(name, file):
        twogti.build_index(tmp_path / name, learned={"bad": {"bee": 9}}, approximate=True)
        content = (tmp_path / name / file).read_bytes()
        (tmp_path / name / file).write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
        return tmp_path / name

    refused = cli("serve", damaged("first", "documents.bin"), "--port", 0, status=1)
    assert "documents.bin: damaged" in refused.stderr
    twogti.build_index(tmp_path / "good", learned={"good": {"bee": 1}})
    (link := tmp_path / "live").symlink_to("good")
    server = start(link)
    (tmp_path / "next").symlink_to(damaged("second", "documents.bin"))
    (tmp_path / "next").replace(link)
    assert "documents.bin: damaged" in server.process.stderr.readline()
    assert server("/search", BODY).body["hits"][0]["docid"] == "good"
