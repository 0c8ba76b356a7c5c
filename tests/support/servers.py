"""Overpass and Nominatim on loopback."""

import socketserver
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit


class Reply(NamedTuple):
    body: bytes = b""
    status: int = 200
    headers: tuple = ()
    cut: bool = False
    queued: float = 0  # seconds before the reply starts
    stalls: float = 0  # and before it would go on, after its first bytes


class Request(NamedTuple):
    kind: str
    query: str
    agent: str


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._answer("search", parse_qs(urlsplit(self.path).query)["q"][0])

    def do_POST(self):
        assert self.path == "/api/interpreter"
        query = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())["data"][0]
        words = {"restriction": "turns", "hospital": "places", "coastline": "scenery"}
        self._answer(next((kind for word, kind in words.items() if word in query), "streets"), query)

    def _answer(self, kind, query):
        self.server.seen.append(Request(kind, query, self.headers["User-Agent"]))
        replies = self.server.replies[kind]
        reply = replies.pop(0) if len(replies) > 1 else replies[0]
        time.sleep(reply.queued)
        self.send_response(reply.status)
        for header in (("Content-Length", len(reply.body)), *reply.headers):
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(reply.body[: len(reply.body) // 2] if reply.cut else reply.body)
        time.sleep(reply.stalls)

    def log_message(self, *_):
        pass


@contextmanager
def serving(**replies):
    """Serve a list of replies for each kind of request, the last one again and again."""
    with socketserver.TCPServer(("127.0.0.1", 0), _Handler) as server:
        server.replies, server.seen = replies, []
        server.url = f"http://127.0.0.1:{server.server_address[1]}/"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
