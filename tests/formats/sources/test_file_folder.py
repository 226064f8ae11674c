import gzip
import os

import pytest

import twogti
from helpers.commands import invoke
from twogti import Index, InputError, TwogtiWarning, UsageError
from twogti.files import limits
from twogti.records.pages import html_page, markdown_page
from twogti.sources.file_folder import FileFolder

pytestmark = pytest.mark.filterwarnings("error")

PAGE = """<html><head><title>Bees &amp;
 wasps</title><style>p {color: red}</style></head><body><nav>Home<script>x</script></nav>
<div role="navigation">Index</div><h1>Bees</h1><p>They <b>h</b>um
 loudly.<br>At dawn.</p><script>var honey;</script><table><tr><td>a</td><td>b</td></tr></table>
<pre>one
two</pre><!-- note --></body></html>"""


@pytest.fixture
def folder(saved, tmp_path):
    saved("# River *otters*\r\n\r\nThey swim.\r\n", "in/field notes/Otters 1.md")
    saved(PAGE, "in/bees.HTML")
    saved("Cats nap.".encode("utf-16"), "in/cats.txt")
    os.utime(tmp_path / "in/cats.txt", (0, 86_400))
    return tmp_path / "in"


def texts(folder, encoding=None):
    return {record["id"]: record["text"] for record in FileFolder(folder, encoding)}


def test_each_file_is_a_document(build, folder):
    index = Index(build(files=folder, store=True, filter_fields="path,modified"))
    assert index.document("cats.txt") == {
        "id": "cats.txt",
        "path": "cats.txt",
        "title": "cats",
        "text": "Cats nap.",
        "modified": "1970-01-02T00:00:00+00:00",
    }
    [hit] = index.search("swim", where={"path": {"prefix": "field notes/"}})
    assert (hit.docid, index.document(hit.docid)["title"]) == (
        "field notes/Otters 1.md",
        "River otters",
    )
    assert (len(index), index.search("honey color home")) == (3, [])


def test_html():
    text = "Bees\n\nThey hum loudly.\nAt dawn.\n\na b\n\none\ntwo"
    assert html_page(PAGE) == ("Bees & wasps", text)
    assert html_page("<svg><title>icon</title></svg><h1>Head</h1>x") == ("Head", "Head\n\nx")
    assert html_page("<frameset></frameset>") == ("", "")


@pytest.mark.parametrize(
    ("source", "title"),
    [
        ('---\ntags: a\ntitle: "Stated"\n---\n\n# Head', "Stated"),
        ("```sh\n# comment\n```\n## [C#](a.md) [![badge](b.svg)](c) ##", "C#"),
        ("Underlined\n===\n", "Underlined"),
        ("#hashtag", ""),
    ],
)
def test_titles_of_markdown(source, title):
    assert markdown_page(source)[0] == title


def test_a_rule_is_no_front_matter():
    assert markdown_page("---\nOtters swim\n---\nfar")[1] == "---\nOtters swim\n---\nfar"


def test_what_is_skipped_is_named(folder, saved, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    for name, content in {
        "a.png": "x",
        "tool": b"\x7fELF\0\0\0\xff",
        ".git/HEAD": "x",
        "empty.txt": " \n",
        "long.txt": "x" * 1001,
        "a\nb.txt": "x",
        "README": "read me",
        "old.txt.gz": gzip.compress(b"packed"),
    }.items():
        saved(content, f"in/{name}")
    os.mkfifo(folder / "pipe.txt")
    (folder / "loop").symlink_to(folder)
    files = FileFolder(folder, None)
    with pytest.warns(TwogtiWarning) as caught:
        found = {record["id"]: record["text"] for record in files}
    for part in (
        "1 hidden (.git)",
        "3 of other kinds (a.png, pipe.txt, tool)",
        "1 without text (empty.txt)",
        "MiB (long.txt)",
        r"can't be ids (a\nb.txt)",
    ):
        assert part in str(caught[0].message)
    assert (len(found), found["README"], found["old.txt.gz"]) == (5, "read me", "packed")
    assert not files.unreadable


def test_what_cannot_be_read_is_told_apart(folder, saved):
    (folder / "gone.md").symlink_to(folder / "nowhere")
    saved(gzip.compress(b"packed")[:-5], "in/cut.txt.gz")
    files = FileFolder(folder, None)
    with pytest.warns(TwogtiWarning, match="2 files or folders could not be read.*cut short"):
        assert len([*files]) == 3
    assert len(files.unreadable) == 2


def test_each_file_has_its_own_encoding(saved):
    saved("<meta charset=koi8-r>выдра".encode("koi8-r"), "in/a.html")
    saved("café", "in/b.txt")
    folder = saved("café".encode("cp1252"), "in/c.txt").parent
    with pytest.warns(TwogtiWarning, match=r"1 files that are not UTF-8 is a guess \(c.txt\)"):
        assert texts(folder) == {"a.html": "выдра", "b.txt": "café", "c.txt": "café"}
    assert texts(folder, "cp1251") == {"a.html": "выдра", "b.txt": "café", "c.txt": "cafй"}


def test_mistakes(build, folder, saved):
    with pytest.raises(InputError, match="no folder"):
        build(files=folder / "cats.txt")
    with pytest.raises(UsageError, match="--files and --text"):
        build(files=folder, text=[("a", "b")])
    with pytest.raises(InputError, match=r"both have cats\.txt"):
        build(files=[folder, saved("x", "other/cats.txt").parent])


def test_ids_with_spaces_go_through_a_run_to_its_measures(folder, saved, tmp_path):

    index, out = tmp_path / "index", tmp_path / "run"
    invoke("index", "--files", folder, "-o", index)
    invoke("add", index, "--files", saved("bats swim", "more/at 9\u202fAM.txt").parent)
    invoke("search", index, saved("id\ttext\nq 1\tswim\n"), "-o", out)
    written = {line.split()[2] for line in out.read_text().splitlines()}
    assert written == {"field%20notes/Otters%201.md", "at%209%E2%80%AFAM.txt"}
    for qrels in (
        {"q 1": {"field notes/Otters 1.md": 1, "at 9\u202fAM.txt": 1}},
        {"q%201": dict.fromkeys(written, 1)},
    ):
        assert twogti.evaluate(out, qrels, ["R@10"])["R@10"].item() == 1
