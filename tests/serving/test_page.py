"""A real browser drives the search page."""

import json

import pytest

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser(program):
    sync_api = pytest.importorskip("playwright.sync_api")
    # The browser may resolve no name, so it can reach nothing but the server.
    flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"), args=flags)


@pytest.fixture
def page(browser):
    page, errors = browser.new_page(), []
    page.set_default_timeout(120_000)
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    page.close()
    assert errors == []


def search(page, query):
    page.keyboard.press("Control+a")
    page.keyboard.insert_text(query)
    with page.expect_response("**/search"):
        page.keyboard.press("Enter")
    page.wait_for_selector("main[aria-busy=false]", state="attached")


def test_stored_text_stays_text(page, server, hostile):
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.goto(server.url)
    search(page, '{"wasp": 1, "<script>window.hacked": 1}')
    shown = page.inner_text(".hit")
    for text in (hostile["id"], hostile["title"], hostile["text"], "<i>note</i>: <u>x</u>"):
        assert text in shown
    assert page.locator("main :is(script, img, b, i, u)").count() == 0
    assert page.evaluate("window.hacked") is None
    assert all(url.startswith(server.url) for url in requested)


def test_two_methods_side_by_side_by_keyboard_on_a_narrow_screen(page, server, index):
    query = {"bee": 1, "honey": 1, "insect": 1}
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto(f"{server.url}/?method=fast&versus=bm25")
    search(page, json.dumps(query))
    ours, theirs = ([hit.docid for hit in index.search(query, 10, m)] for m in ("fast", "bm25"))
    first = page.locator("section").first
    titles = [f"{n}. {index.document(d).get('title', d)}" for n, d in enumerate(ours, 1)]
    assert first.locator("h3").all_inner_texts() == titles
    assert first.locator(".only").count() == len(set(ours) - set(theirs)) > 0
    assert [text.split()[::2] for text in page.locator("h2").all_inner_texts()] == [
        ["fast", "ms"],
        ["bm25", "ms"],
    ]
    assert {text.split()[0] for text in first.locator(".expansion").all_inner_texts()} == {"insect"}
    # Every document has `insect`, so its idf, and with it that term's BM25 bar, is next to nothing.
    assert max(bar.bounding_box()["width"] for bar in first.locator(".bar .bm25").all()) > 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 340

    page.keyboard.press("ArrowDown")
    page.keyboard.press("ArrowDown")
    assert page.inner_text(":focus").startswith(titles[1])
    page.keyboard.press("/")
    assert page.input_value(":focus") == json.dumps(query)

    page.focus("[name=where]")
    search(page, '{"colour": 1}')
    assert "filter fields are year" in page.inner_text("#status")
    search(page, f'{{"year": {2**63 + 1}}}')
    assert first.locator(".hit").count() == 1


def test_the_page_asks_for_the_key(page, keyed):
    page.goto(f"{keyed.url}/?q=bee&method=bm25")
    page.wait_for_selector("#key input:focus")
    search(page, "sesame")
    assert page.locator(".hit").count() == 10
    assert "sesame" not in page.url


def test_the_best_passage_is_shown_with_its_matches_marked(page, passages, hostile):
    page.goto(passages.url)
    search(page, "wasps")
    assert hostile["text"] in page.inner_text(".passage")
    assert page.locator("mark").all_inner_texts() == ["wasp"]
    short = page.inner_text(".passage")
    page.click(".passage .more")
    assert len(page.inner_text(".passage")) > len(short)
    assert page.locator("main :is(script, img)").count() == 0
