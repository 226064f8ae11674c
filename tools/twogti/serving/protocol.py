"""HTTP/1.1 for clients that offer to switch to another protocol, as `curl --http2` does."""

from typing import Any

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol


class WithoutUpgrades(HttpToolsProtocol):
    """The parser ends such a request at its headers, and so loses the body.

    The request is therefore held back, and parsed again without its Upgrade header.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.parser = _Parser(self)

    def offers_upgrade(self) -> bool:
        return self.parser.should_upgrade() and self.parser.get_method() != b"CONNECT"

    def on_headers_complete(self) -> None:
        if not self.offers_upgrade():
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self.offers_upgrade():
            super().on_message_complete()


class _Parser(httptools.HttpRequestParser):
    def __init__(self, protocol: WithoutUpgrades) -> None:
        super().__init__(protocol)
        self._protocol = protocol

    def feed_data(self, data: Any) -> None:
        protocol = self._protocol
        while True:
            try:
                return httptools.HttpRequestParser.feed_data(protocol.parser, data)
            except httptools.HttpParserUpgrade as upgrade:
                if not protocol.offers_upgrade():
                    raise
                start = b"%s %s HTTP/1.1" % (protocol.parser.get_method(), protocol.url)
                kept = [
                    b"%s: %s" % header for header in protocol.headers if header[0] != b"upgrade"
                ]
                data = b"\r\n".join([start, *kept, b"", data[upgrade.args[0] :]])
                protocol.parser = _Parser(protocol)
