"""What a user does on the app's pages."""

import base64
from pathlib import Path

AWKWARD = Path(__file__).parent / "tables" / "awkward"
TROUBLED = Path(__file__).parent / "advice" / "troubled"
# Milliseconds. A fit may have to compile its models first.
SOON, FITTED = 30_000, 900_000
UNLABELLED = """() => [...document.querySelectorAll("input:not([readonly]), select, button, img")]
    .filter(e => !(e.labels?.length || e.ariaLabel || e.alt || (e.tagName == "BUTTON" && e.textContent)))
    .map(e => e.outerHTML)"""


def turn_to(page, title):
    page.get_by_role("tab", name=title, exact=True).click()


def press(page, label):
    page.get_by_role("button", name=label).click()


def download(page, label):
    with page.expect_download(timeout=FITTED) as coming:
        page.get_by_role("link", name=label).click(timeout=FITTED)
    return coming.value.path()


def row(page, slot, label):
    return page.locator(f"#{slot} tr", has_text=label).locator("td")


def hidden_columns(page):
    """The open page's tables of risks and rules that must be scrolled sideways to be read."""
    return page.eval_on_selector_all(
        ".tab-pane.active :is(#risks table, .result > div > table)",
        "tables => tables.filter(t => t.scrollWidth > t.clientWidth + 1).map(t => t.rows[0].textContent)",
    )


def tab_to(page, selector):
    for _ in range(40):
        page.keyboard.press("Tab")
        if page.evaluate("selector => document.activeElement.matches(selector)", selector):
            return
    raise AssertionError(f"The Tab key never reaches {selector}.")


def unfold(page, title):
    page.locator("summary", has_text=title).click()


def get_goal(page):
    turn_to(page, "Data")
    page.locator("#read h3").wait_for()
    press(page, "Get the goal")
    page.locator("#advice .result").wait_for(timeout=FITTED)


def move_range(page, lower, upper):
    turn_to(page, "Advice")
    page.get_by_label("Lower end", exact=True).fill(str(lower))
    page.get_by_label("Upper end", exact=True).fill(str(upper))


def drawing(image):
    """The SVG of a picture, which has each of its labels as a comment."""
    return base64.b64decode(image.get_attribute("src").partition(",")[2]).decode()
