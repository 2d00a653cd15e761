"""Doing a job on the page at both widths. With ORBITRIM_SCREENSHOTS, that folder gets pictures."""

import os
from pathlib import Path

from playwright.sync_api import expect

TABLET, DESKTOP = 820, 1366


def fill(page, typed):
    """Each control's section is opened first, as an operator would."""
    for name, text in typed.items():
        control = page.locator(f"[name='{name}']")
        if not control.is_visible():
            page.locator("details", has=control).locator("> summary").click()
        if text is True:
            control.check()
        elif control.evaluate("control => control.tagName") == "SELECT":
            control.select_option(text)
        else:
            control.fill(text)


def submit(page):
    page.locator("#plan").click()
    expect(page.locator("#plan")).to_be_enabled()


def tone(page):
    """The colour that the verdict is seen in."""
    colour = page.locator("#status").evaluate("note => getComputedStyle(note).borderLeftColor")
    red, green, blue = map(int, colour[4:-1].split(","))
    if max(red, green, blue) - min(red, green, blue) < 40:
        return "grey"
    return "green" if green > red else "amber" if 2 * green > red else "red"


def at_both_widths(page, name):
    """Press the button at each width, and yield. Nothing may stick out of the window."""
    for width in (TABLET, DESKTOP):
        page.set_viewport_size({"width": width, "height": 900})
        submit(page)
        yield width
        overflow = "id => (own => own.scrollWidth - own.clientWidth)(document.querySelector(id))"
        assert [page.evaluate(overflow, part) for part in ("html", "#output", ".fields")] == [0] * 3
        if folder := os.environ.get("ORBITRIM_SCREENSHOTS"):
            expect(page.locator(".plot[open]:visible:not(:has(.js-plotly-plot))")).to_have_count(0)
            page.set_viewport_size({"width": width, "height": 2000})
            page.screenshot(path=Path(folder, f"{name}-{width}.png"), full_page=True)
