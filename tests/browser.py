"""Debian's Chromium, or any other on the PATH, driven by Playwright."""

import os
import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


@contextmanager
def browser_page():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program, args=QUIET).new_page()
        page.set_viewport_size({"width": 1500, "height": 1000})
        page.set_default_timeout(120_000)
        expect.set_options(timeout=60_000)
        yield page


@contextmanager
def watched_page(allowed, width=1280):
    """A page that must show no dialog, log nothing, and ask for nothing but addresses that begin with `allowed`."""
    troubles = []
    with browser_page() as page:
        page.set_viewport_size({"width": width, "height": 850})
        page.set_default_timeout(30_000)
        page.on("dialog", lambda dialog: troubles.append(dialog.message) or dialog.dismiss())
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(error.message))
        page.on("request", lambda r: r.url.startswith((allowed, "data:", "blob:")) or troubles.append(r.url))
        yield page
    assert troubles == []


def open_report_pages(paths, width=1280):
    """Holds each page of a simulated study to what all must meet, and returns its number of figures."""
    figures = {}
    with watched_page(re.sub("(/reports/).*", r"\1", paths[0].as_uri()), width) as page:
        for path in paths:
            page.goto(path.as_uri())
            page.evaluate("document.querySelectorAll('details').forEach(chapter => { chapter.open = true })")
            text = page.inner_text("body")
            assert "Simulated data" in text
            assert "no medical device" in text
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
            page.wait_for_function(
                "() => [...document.querySelectorAll('.listing')].every(t => t.scrollWidth <= t.clientWidth + 1)"
            )
            for link in page.eval_on_selector_all("a", "links => links.map(link => link.getAttribute('href'))"):
                assert (path.parent / link.partition("#")[0]).exists(), link
            figures[path] = page.locator("figure").count()
    return figures
