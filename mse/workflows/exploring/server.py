"""The local server. It answers only its own page: on this machine, at its own address, and with its token."""

import inspect
import json
import logging
import secrets
import socket
from collections.abc import Callable, Iterator
from contextlib import closing

import flask
import waitress

from mse.support.errors import InputError, require_whole
from mse.workflows.exploring.explorer import Events, Explorer
from mse.workflows.exploring.page import page_of

HOST = "127.0.0.1"
MOST_BYTES = 1_000_000  # of a request
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data: blob:; connect-src 'self'; frame-ancestors 'none'; form-action 'none'; base-uri 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def listening(port: int) -> socket.socket:
    """At any free port if `port` is 0."""
    require_whole("--port", port, 0, 65_535)
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(f"Port {port} cannot be used: {error.strerror}. Give another --port, or none.") from None


def _refusal(request: flask.Request, port: int, token: str) -> str | None:
    """The Host stops a site whose name has been pointed at this machine, and the Origin any other site's script."""
    host, names = request.headers.get("Host"), (HOST, "localhost")
    if host not in [f"{name}:{port}" for name in names] + list(names) * (port == 80):
        return "This server answers only at its own address."
    if request.headers.get("Origin") not in (None, f"http://{host}"):
        return "This server answers only its own page."
    if not secrets.compare_digest(request.args.get("token", "").encode(), token.encode()):
        return "The token is missing or wrong. Open the whole address that `mse explore` printed."
    return None


def _as_lines(events: Events) -> Iterator[str]:
    try:
        for event in events:
            yield json.dumps(event, allow_nan=False) + "\n"
    finally:  # also when the page has gone
        getattr(events, "close", list)()


def application(explorer: Explorer, port: int, token: str) -> flask.Flask:
    app, page = flask.Flask(__name__, static_folder=None), page_of(explorer)
    questions: dict[str, Callable[..., Events]] = {
        "answer": explorer.answer,
        "tune": explorer.tune,
        "lines": explorer.lines,
    }

    @app.before_request
    def guard() -> flask.Response | None:
        reason = _refusal(flask.request, port, token)
        return flask.Response(reason, 403, mimetype="text/plain") if reason else None

    @app.after_request
    def with_headers(response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(InputError)
    def refuse(error: InputError) -> flask.Response:
        return flask.Response(json.dumps({"error": str(error)}) + "\n", 400, mimetype="application/x-ndjson")

    @app.get("/")
    def show() -> str:
        return page

    @app.post("/cancel")
    def cancel() -> str:
        explorer.cancel()
        return ""

    @app.post(f"/<any({', '.join(questions)}):name>")
    def ask(name: str) -> flask.Response:
        try:
            sent = inspect.signature(questions[name]).bind(**json.loads(flask.request.get_data()))
        except (TypeError, ValueError, RecursionError) as error:
            raise InputError(f"The request is not one that the page makes: {error}.") from None
        return flask.Response(_as_lines(questions[name](**sent.arguments)), mimetype="application/x-ndjson")

    return app


class Server:
    """`address` has the token in it."""

    def __init__(self, explorer: Explorer, listener: socket.socket) -> None:
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        self.address = f"http://{HOST}:{port}/?token={token}"
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a dragged slider may fill it for a moment
        options = {"sockets": [listener], "threads": 8, "max_request_body_size": MOST_BYTES}
        self._server = waitress.create_server(application(explorer, port, token), **options)

    def serve(self) -> None:
        """Until Ctrl-C."""
        with closing(self._server):
            self._server.run()
