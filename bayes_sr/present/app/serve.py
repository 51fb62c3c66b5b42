"""Run the app on this machine until it is told to stop."""

import errno
import os
import signal
import socket
import tempfile
import threading
import warnings
import webbrowser
from pathlib import Path
from typing import cast

import uvicorn
from htmltools import Tag, tags
from shiny import App, Inputs, Outputs, Session, ui

import bayes_sr as sr
from bayes_sr.present.app.guard import HOST, Guard
from bayes_sr.present.app.pages import advice, code, current, curves, data, downloads, forecast, projection
from bayes_sr.present.app.state import State

PAGES = (data, advice, current, curves, forecast, projection, downloads, code)
_TITLES = ("Data", "Advice", "Current goal", "Curves", "Forecast", "Projection", "Downloads", "Code")


def layout() -> Tag:
    # A link names a page by its module.
    panels = [
        ui.nav_panel(title, page.layout(), value=page.__name__.rpartition(".")[2])
        for page, title in zip(PAGES, _TITLES, strict=True)
    ]
    return ui.page_fluid(
        ui.head_content(
            tags.link(rel="stylesheet", href="app.css"),
            tags.link(rel="icon", href="data:,"),
            tags.script(src="app.js", defer=True),
        ),
        ui.busy_indicators.use(spinners=False, pulse=False, fade=False),
        tags.header(tags.h1("Escapement goals"), tags.span(f"bayes_sr {sr.__version__}")),
        tags.div(
            "This tab has lost the app. Reload it, or start the app again with bayes-sr app.",
            id="stopped",
            class_="notice fault",
            role="alert",
            hidden=True,
        ),
        tags.main(ui.navset_underline(*panels, id="page")),
        title="Escapement goals",
        lang="en",
    )


def serve(port: int, browser: bool) -> None:
    with _listen(port) as listener, tempfile.TemporaryDirectory(prefix="bayes-sr-") as folder:
        # Shiny's uploads go there too, so that none outlasts the server.
        tempfile.tempdir = folder
        # Two threads must not race to import what the first advice needs.
        _ = sr.Advice, sr.forecast_run, sr.load_dataset
        # loky renews a worker that has grown, as one does in writing a report. No work is lost.
        warnings.filterwarnings("ignore", "A worker (was restarted|stopped)", module="loky")
        port = listener.getsockname()[1]
        app = App(layout(), server, static_assets=Path(__file__).parent / "www", test_mode=False)
        config = uvicorn.Config(
            Guard(app, port, cast(dict[str, str], app.ui)["html"]),
            log_level="warning",
            # A laptop that sleeps must not lose its session to an unanswered ping.
            ws_ping_interval=None,
            timeout_graceful_shutdown=3,
        )
        running = uvicorn.Server(config)
        # Closing the terminal, like Ctrl-C, must leave time to delete the uploads.
        for name in {"SIGINT", "SIGTERM", "SIGHUP"}.intersection(dir(signal)):
            signal.signal(getattr(signal, name), lambda *_: setattr(running, "should_exit", True))
        address = f"http://{HOST}:{port}/"
        print(f"The app is at {address} (Ctrl-C stops it).", flush=True)
        if browser:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        try:
            running.run([listener])
        finally:
            tempfile.tempdir = None


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        cause = "it is in use" if error.errno == errno.EADDRINUSE else os.strerror(error.errno or 0).lower()
        raise sr.DataError(
            f"The app cannot listen on port {port}: {cause}. Give another --port, or none for any free one."
        ) from None


def server(inputs: Inputs, output: Outputs, session: Session) -> None:
    state = State(inputs, session)
    session.on_ended(state.close)
    for page in PAGES:
        page.connect(inputs, session, state)
