"""The page's server. It listens on loopback, and answers only its own page."""

import json
import webbrowser
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from ..._errors import InputError
from ..._files.csv_text import as_csv
from .watcher import ACTIONS, Watcher

_FILES = {
    "/": ("page.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
    "/plot.js": ("plot.js", "text/javascript"),
}
_LONGEST_REQUEST = 10_000


def _scope_rows(scope: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        {"input": name, "phase_cycles": phase, "value": value, "unit": wave["unit"]}
        for name, wave in scope.items()
        for phase, value in zip(wave["phase"], wave["values"], strict=True)
    ]


class _Handler(BaseHTTPRequestHandler):
    server: ThreadingHTTPServer

    def __init__(self, watcher: Watcher, *arguments: Any) -> None:
        self._watcher = watcher
        super().__init__(*arguments)

    def log_message(self, format: str, *arguments: Any) -> None:
        pass

    def handle(self) -> None:
        with suppress(ConnectionError):  # the page was closed while it waited
            super().handle()

    def do_GET(self) -> None:
        if self._refused():
            return
        view = self._watcher.view
        if self.path in _FILES:
            name, kind = _FILES[self.path]
            self._send(HTTPStatus.OK, Path(__file__).with_name(name).read_text("utf-8"), kind)
        elif self.path == "/view":
            text = json.dumps(view | {"silent_s": self._watcher.silent_s})
            self._send(HTTPStatus.OK, text, "application/json")
        elif self.path == "/favicon.ico":
            self._send(HTTPStatus.NO_CONTENT, "")
        elif self.path == "/scope.csv":
            self._send(HTTPStatus.OK, as_csv(_scope_rows(view.get("scope") or {})), "text/csv")
        elif self.path == "/readings.csv":
            self._send(HTTPStatus.OK, as_csv(list(self._watcher.readings.copy())), "text/csv")
        elif self.path == "/black_box.csv":
            self._send(HTTPStatus.OK, as_csv(view.get("black_box", [])), "text/csv")
        else:
            self._send(HTTPStatus.NOT_FOUND, "no such page")

    def do_POST(self) -> None:
        if self._refused():
            return
        action, length = self.path.removeprefix("/"), self.headers.get("Content-Length", "")
        if action not in ACTIONS:
            self._send(HTTPStatus.NOT_FOUND, "no such action")
        elif self.headers.get_content_type() != "application/json":
            self._send(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "send application/json")
        elif not length.isdecimal() or len(length) > 9 or int(length) > _LONGEST_REQUEST:
            self._send(HTTPStatus.BAD_REQUEST, f"send up to {_LONGEST_REQUEST} bytes")
        else:
            try:
                self._watcher.act(
                    action, json.loads(self.rfile.read(int(length)), parse_constant=str)
                )
                self._send(HTTPStatus.OK, "")
            except (ValueError, RecursionError) as error:
                self._send(HTTPStatus.BAD_REQUEST, str(error))

    def _refused(self) -> bool:
        """The Host check stops a foreign name that resolves to loopback."""
        host = self.headers.get("Host")
        own = host in [f"{name}:{self.server.server_port}" for name in ("127.0.0.1", "localhost")]
        if own and self.headers.get("Origin", f"http://{host}") == f"http://{host}":
            return False
        self._send(HTTPStatus.FORBIDDEN, "only the tuning page itself may ask this")
        return True

    def _send(self, status: HTTPStatus, text: str, kind: str = "text/plain") -> None:
        body = text.encode()
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Content-Security-Policy", "default-src 'self'; frame-ancestors 'none'")
        self.end_headers()
        self.wfile.write(body)


def serve(port: str | None, http_port: int, open_browser: bool) -> None:
    watcher = Watcher(port)
    try:
        try:
            server = ThreadingHTTPServer(("127.0.0.1", http_port), partial(_Handler, watcher))
        except OSError as error:
            raise InputError(
                f"cannot listen on port {http_port}: {error.strerror}; pick another --http"
            ) from None
        address = f"http://127.0.0.1:{server.server_port}/"
        print(
            f"The tuning page is at {address} (Ctrl-C ends it, and leaves the lamp as it is).",
            flush=True,
        )
        if open_browser:
            webbrowser.open(address)
        server.serve_forever()
    finally:
        watcher.close()
