"""Headless Chromium, for the report and the live page."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.tools import require

DESKTOP, PHONE = {"width": 1280, "height": 900}, {"width": 380, "height": 800}
MARKUP = '</script><img src=x onerror="window.ran=1"><!--&amp;$data'
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@contextmanager
def chromium():
    path = require("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=[*_FLAGS, "--disable-sync", "--no-first-run"])
        yield browser
        browser.close()


@contextmanager
def visit(browser, url, viewport=DESKTOP, **options):
    """The open page. A script's error, a complaint on the console or a request beyond `url` fails the test."""
    page, problems = browser.new_page(viewport=viewport, **options), []
    page.on("pageerror", lambda error: problems.append(error.stack))
    page.on("console", lambda line: "ERR_CONNECTION" in line.text or problems.append(line.text))
    page.on("request", lambda request: request.url.startswith(url) or problems.append(request.url))
    page.goto(url)
    try:
        yield page
    finally:
        page.close()
        assert not problems, problems[:3]


def scrolls_sideways(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")
