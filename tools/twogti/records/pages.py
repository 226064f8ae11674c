"""The title and the text of a Markdown or HTML page."""

import re

_FRONT_MATTER = re.compile(r"(---|\+\+\+)\n((?:[\w-]+ *[:=].*\n)(?:.*\n)*?)\1(?:\n+|\Z)")
_STATED_TITLE = re.compile(r"""^title *[:=] *(["']?)(.+?)\1 *$""", re.MULTILINE | re.IGNORECASE)
_FENCED_CODE = re.compile(r"^(```|~~~).*?(^\1|\Z)", re.MULTILINE | re.DOTALL)
_HEADING = re.compile(r"^#{1,6}[ \t]+(\S.*)|^(\w.*)\n={3,} *$", re.MULTILINE)
_LINK = re.compile(r"(!?)\[([^][]*)\]\([^()]*\)")
_CHARSET = re.compile(r"""<(?:meta|\?xml)[^<>]+(?:charset|encoding)=["']?([\w-]+)""", re.IGNORECASE)
_HEAD_CHARACTERS = 20_000  # in which a title is looked for

_NOT_CONTENT = (
    "script, style, noscript, template, svg, iframe, nav, [role=navigation], [role=search]"
)
_BLOCKS = (
    "p, div, h1, h2, h3, h4, h5, h6, li, dt, dd, tr, table, ul, ol, pre, blockquote, section, "
    "article, aside, header, footer, main, figcaption, caption, details, summary, address, form, hr"
)
# These stand for breaks while white space, which means nothing in HTML, is taken out.
_BLOCK_END, _LINE_END = "\ufdd0", "\ufdd1"


def markdown_page(source: str) -> tuple[str, str]:
    """The title, if any, and the text. That keeps its marks, but not its front matter."""
    matter = _FRONT_MATTER.match(source[:_HEAD_CHARACTERS])
    text = source[matter.end() :] if matter else source
    if matter and (stated := _STATED_TITLE.search(matter[2])):
        return stated[2], text
    heading = _HEADING.search(_FENCED_CODE.sub("", text[:_HEAD_CHARACTERS]))
    title = (heading[1] or heading[2]) if heading else ""
    for _ in range(2):  # a badge is an image inside a link
        title = _LINK.sub(lambda link: "" if link[1] else link[2], title)
    return re.sub(r"\s#+$|[`*]|<[^<>]*>", "", title.strip()).strip(), text


def html_page(source: str) -> tuple[str, str]:
    """The same, with an empty line between paragraphs."""
    from selectolax.lexbor import LexborHTMLParser

    page = LexborHTMLParser(source)
    for node in reversed(page.css(_NOT_CONTENT)):  # inner ones first
        node.decompose()
    titles = (" ".join(node.text().split()) for tag in ("title", "h1") for node in page.css(tag))
    title = next(filter(None, titles), "")
    for selector, mark in ((_BLOCKS, _BLOCK_END), ("td, th, option, button", " ")):
        for node in page.css(selector):
            node.insert_before(mark)
            node.insert_after(mark)
    for node in page.css("br"):
        node.insert_after(_LINE_END)
    for node in reversed(page.css("pre")):
        node.replace_with(node.text().replace("\n", _LINE_END))
    text = " ".join(page.body.text().split()) if page.body else ""
    blocks = (re.sub(f" ?{_LINE_END} ?", "\n", block).strip() for block in text.split(_BLOCK_END))
    return title, "\n\n".join(filter(None, blocks))


def stated_charset(head: str) -> str | None:
    return found[1] if (found := _CHARSET.search(head)) else None
