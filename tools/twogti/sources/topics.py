"""Classic topic files: TREC's <top>, CACM's <DOC>, the Web track's <topic>, NTCIR's <query>."""

import html
import re
from collections.abc import Iterator

from twogti.files.source import Source
from twogti.records.reader import varied_lines

_OPEN = re.compile(r"<(top|doc|topic|query)(\s[^<>]*)?>", re.IGNORECASE)
_TAG = re.compile(r"<(/?[a-z][\w-]*)(?:\s[^<>]*)?>", re.IGNORECASE)
_LABEL = re.compile(r"^(number|topic|description):\s*", re.IGNORECASE)
_NUMBER_ATTRIBUTE = re.compile(r"""\b(?:number|id|q)\s*=\s*["']?\s*([^"'\s>]*)""", re.IGNORECASE)
_ENTITY = re.compile(r"&#?\w+;")
_LITERAL = re.compile(r"<!\[CDATA\[(.*?)\]\]>")
_ID_FIELDS = ("num", "qid", "docno", "id", "identifier")
_TEXT_FIELDS = (
    "title",
    "query",
    "content",
    "querystring",
    "question",
    "/docno",
    "desc",
    "description",
)


def read_topics(source: Source) -> Iterator[tuple[int, str, str]]:
    """(line, id, text) of each topic. The text is its title, as in most experiments."""
    start = boundary = None
    body: list[str] = []
    for number, line in varied_lines(source):
        # The outermost tag is the topic's: <query> is a topic at NTCIR, and a field at TREC.
        if boundary is None:
            if not (first := _OPEN.search(line)):
                continue
            boundary = re.compile(
                rf"(?P<open><{first[1]}(\s[^<>]*)?>)|</{first[1]}>", re.IGNORECASE
            )
        position = 0
        for tag in boundary.finditer(line):
            if tag["open"]:
                if start is not None:  # some published files lack a closing tag
                    body.append(line[position : tag.start()])
                    yield start, *_topic(source, " ".join(body), start)
                start, position, body = number, tag.start(), []
            elif start is not None:
                body.append(line[position : tag.start()])
                yield start, *_topic(source, " ".join(body), start)
                start = None
        if start is not None:
            body.append(line[position:])
    if start is not None:
        raise source.error("this topic has no closing tag; is the file cut short?", start)


def _topic(source: Source, body: str, line: int) -> tuple[str, str]:
    # Classic topics leave their fields open, so a field runs to the next tag of any kind.
    _, *parts = _TAG.split(_LITERAL.sub(lambda literal: html.escape(literal[1]), body))
    fields: dict[str, str] = {}
    for tag, text in zip(parts[::2], parts[1::2], strict=True):
        # CLEF puts the language before a field's name, as in <EN-title>.
        name = re.sub("^[a-z]{2}-", "", tag.lower())
        fields[name] = fields.get(name) or _LABEL.sub("", " ".join(text.split()))
    attribute = _NUMBER_ATTRIBUTE.search(body, 0, body.index(">"))
    topic_id = next(filter(None, map(fields.get, _ID_FIELDS)), attribute and attribute[1])
    if not topic_id:
        raise source.error("this topic has no number; add <num>", line)
    if text := next(filter(None, map(fields.get, _TEXT_FIELDS)), ""):
        return topic_id, _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
    raise source.error("this topic has no text; add <title>", line)
