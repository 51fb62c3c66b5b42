"""The frame around the pages."""

from htmltools import Tag, tags
from shiny import ui

import bayes_sr as sr
from bayes_sr.present.app.pages import advice, code, current, curves, data, downloads, forecast, projection

PAGES = {
    "data": data,
    "advice": advice,
    "current": current,
    "curves": curves,
    "forecast": forecast,
    "projection": projection,
    "downloads": downloads,
    "code": code,
}


def layout() -> Tag:
    panels = [ui.nav_panel(page.TITLE, page.layout(), value=name) for name, page in PAGES.items()]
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
