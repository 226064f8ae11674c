"""Requests as real clients, proxies and gateways send them."""

import json
import re
import socket

import pytest

QUERY = '"query": {"insect": 1}, "k": 99'


def ids(answer):
    return sorted(hit["docid"] for hit in answer.body["hits"])


@pytest.mark.parametrize(
    "repeated",
    [
        '"where": {"year": {"gte": 2003}, "year": {"lt": 2005}}',
        '"where": {"year": {"gte": 2003, "lt": 2005, "gte": 2001}}',
        '"where": {"year": {"gte": 2003}}, "where": {"year": {"lt": 2005}}',
        '"allow": ["d3"], "allow": ["d4", "d5", "d6"], "deny": ["d5"], "deny": ["d6"]',
        '"allow": ["d3", "d4"], "k": 1, "k": 2',
    ],
)
def test_what_is_given_twice_all_counts(server, repeated):
    assert ids(server("/search", f"{{{QUERY}, {repeated}}}")) == ["d3", "d4"]


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/search", '{"query": {"bee": 1, "bee": 7}}'),
        ("/search", '{"query": "bee", "query": "wax"}'),
        ("/search/batch", '{"queries": {"q": "bee", "q": "wax"}}'),
        ("/search/batch", '{"queries": [{"bee": 1, "bee": 7}]}'),
    ],
)
def test_a_query_or_a_term_given_twice_is_refused(server, path, body):
    answer = server(path, body)
    assert (answer.status, "given twice" in answer.body["detail"]) == (422, True)


def test_every_answer_has_its_warning(server):
    for _ in range(4):
        answer = server("/search", {"query": "bee", "where": {"year": "2022"}})
        assert "holds numbers but no strings" in " ".join(answer.body["warnings"])
    assert "ignored" in server("/search?k=1", {"query": {"bee": 1}}).body["warnings"][0]


@pytest.mark.parametrize(
    ("encoding", "charset", "warns"),
    [
        ("utf-8-sig", "", False),
        ("utf-16", "", False),
        ("cp850", "cp850", False),
        ("latin-1", "", True),
    ],
)
def test_a_body_in_another_encoding(server, hostile, encoding, charset, warns):
    body = json.dumps({"query": {"wasp": 1}, "allow": [hostile["id"]]}, ensure_ascii=False)
    stated = "application/json" + f"; charset={charset}" * bool(charset)
    answer = server("/search", body.encode(encoding), Content_Type=stated)
    assert (ids(answer), "warnings" in answer.body) == ([hostile["id"]], warns)


def test_head_is_get_without_the_body(server):
    connection = server.connect()
    for path in ("/health", "/", "/info", "/documents/d1"):
        connection.request("HEAD", path)
        response = connection.getresponse()
        assert (response.status, response.read()) == (200, b"")
        assert int(response.headers["Content-Length"]) > 0
    connection.close()


@pytest.mark.parametrize("piece", [7, 10_000])
def test_an_offer_of_http2_is_passed_over(server, piece):
    body = b'{"query": {"wasp": 1}}'
    offer = b"Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMA\r\n"
    start = b"POST /search HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n" % len(body)
    sent = b"".join(
        start + extra + b"\r\n" + body for extra in (offer, offer, b"Connection: close\r\n")
    )
    with socket.create_connection(("127.0.0.1", server.port), timeout=60) as client:
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for at in range(0, len(sent), piece):
            client.sendall(sent[at : at + piece])
        received = client.makefile("rb").read()
    assert received.count(b"HTTP/1.1 200") == received.count(b'"docid"') == 3


def test_allowed_hosts_may_have_ports_and_brackets(server):
    for host in ("proxy.example:8443", "proxy.example", "[FD00::1]:80", "search.example."):
        assert server("/info", Host=host).status == 200
    assert server("/info", Host="[fd00::2]").status == 400


def test_the_key_beside_a_gateways_token_and_refusals_in_the_metrics(keyed):
    def counted(route, status):
        text = keyed("/metrics", X_API_Key="sesame", Authorization="Bearer gateway").body
        pattern = f'twogti_requests_total{{route="{route}",status="{status}"}} '
        return float(re.search(re.escape(pattern) + "(.*)", text)[1])

    assert counted("/explain", 401) == counted("/search", 504) == 0
    assert keyed("/explain", {}, X_API_Key="wrong", Authorization="Bearer gateway").status == 401
    assert counted("/explain", 401) == 1
    keyed("/documents/none/such", X_API_Key="sesame")
    assert counted("/documents/{id}", 404) == 1


@pytest.mark.slow
def test_an_idle_connection_stays_open_as_long_as_the_flag_says(start, index):
    """The default is 5 seconds, so a connection that outlives that shows that the flag counts."""
    connection = start(index.path, "--keep-alive", 600).connect()
    connection.request("GET", "/health")
    connection.getresponse().read()
    connection.sock.settimeout(6)
    with pytest.raises(TimeoutError):
        connection.sock.recv(1)
    connection.close()
