"""What our web servers share: they listen on 127.0.0.1 alone, and answer only to that name."""

from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit

from wearable_assets.errors import InputError


class Answer(NamedTuple):
    content: bytes
    content_type: str = "text/plain; charset=utf-8"
    status: HTTPStatus = HTTPStatus.OK


NOT_FOUND = Answer(b"There is no such page.", status=HTTPStatus.NOT_FOUND)


class LocalServer(ThreadingHTTPServer):
    """`answer` is given a request's path and query. Port 0 takes any that is free."""

    def __init__(self, port: int, answer: Callable[[str, dict[str, str]], Answer]) -> None:
        self.answer = answer
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            raise InputError(f"Port {port} can't be used ({error.strerror}). Give another with --port.") from None
        self.url = f"http://127.0.0.1:{self.server_port}/"


class _Handler(BaseHTTPRequestHandler):
    server: LocalServer

    def do_GET(self) -> None:
        # Another site's script reaches this port under that site's own name. The port may differ, as in a tunnel.
        if self.headers.get("Host", "").partition(":")[0] in ("127.0.0.1", "localhost"):
            address = urlsplit(self.path)
            answer = self.server.answer(unquote(address.path), dict(parse_qsl(address.query)))
        else:
            answer = Answer(b"Open this page as 127.0.0.1 or localhost.", status=HTTPStatus.FORBIDDEN)
        self.send_response(answer.status)
        self.send_header("Content-Type", answer.content_type)
        self.send_header("Content-Length", str(len(answer.content)))
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cross-Origin-Resource-Policy", "same-origin")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(answer.content)

    def log_message(self, *_: object) -> None:
        """Addresses hold subjects' ids."""
