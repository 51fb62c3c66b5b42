"""Photograph the report and the app, on simulated stocks: python docs/hooks/screenshots.py"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import bayes_sr as sr

ROOT = Path(__file__).parents[2]
IMAGES = ROOT / "docs" / "images"


def advised(browser: Any, address: str, file: Path, width: int) -> Any:
    page = browser.new_page(viewport={"width": width, "height": 1100})
    page.goto(address)
    page.set_input_files("#files", file)
    page.locator("#read img").wait_for()
    page.click("[data-action=go]")
    page.locator("#advice .result img").wait_for()
    return page


def photograph(browser: Any, address: str, folder: Path) -> None:
    stock = sr.load_dataset("simulated_sockeye")
    page = browser.new_page(viewport={"width": 840, "height": 1164})
    page.goto(sr.write_report(stock, folder / "report.html").path.as_uri())
    page.screenshot(path=IMAGES / "report.png")

    table = stock.table[["spawners", "recruits", "spawners_cv"]]
    table.to_csv(file := folder / "simulated_sockeye.csv")
    page = advised(browser, address, file, 1280)
    for label, fish in (("Lower end", "70000"), ("Upper end", "150000")):
        page.get_by_label(label).first.fill(fish)
        page.keyboard.press("Tab")
    page.locator("#risks").get_by_text("70,000 to 150,000 spawners").wait_for()
    page.evaluate("document.activeElement.blur()")
    page.wait_for_timeout(3000)
    page.screenshot(path=IMAGES / "app.png")

    fallen = table["recruits"].where(table.index < 2006, 0.4 * table["recruits"])
    table.assign(recruits=fallen).to_csv(file := folder / "simulated_decline.csv")
    page = advised(browser, address, file, 864)
    page.get_by_role("tab", name="Current goal").click()
    page.get_by_role("textbox", name="Current goal").fill("150000-300000")
    page.keyboard.press("Tab")
    risks = page.locator("#verdict table").nth(1).bounding_box()
    clip = {"x": 0, "y": 0, "width": 864, "height": risks["y"] + risks["height"] + 8}
    page.screenshot(path=IMAGES / "app-current.png", full_page=True, clip=clip)


if __name__ == "__main__":
    sys.path.append(str(ROOT / "benchmarks"))
    from app_process import chromium, started_app

    with tempfile.TemporaryDirectory() as scratch, chromium() as browser, started_app("--no-browser") as app:
        photograph(browser, app[0], Path(scratch))
