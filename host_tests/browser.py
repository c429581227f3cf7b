"""Headless Chromium, kept off the network."""

import os
import shutil
from contextlib import contextmanager

import pytest
from selenium import webdriver

_FLAGS = (
    "--headless=new",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--disable-gpu",
    "--no-first-run",
    "--window-size=1280,900",
)


def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("the page's tests need the packages chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    for flag in (*_FLAGS, *(["--no-sandbox"] if os.geteuid() == 0 else [])):
        options.add_argument(flag)
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


@contextmanager
def phone_sized(browser):
    size = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    try:
        yield
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def overflowing(browser):
    """The text that runs out of its box, or over the labels of a plot."""
    return browser.execute_script(
        """const all = (selector) => [...document.querySelectorAll(selector)];
        const wide = all("html, td, th, h1, h2, figcaption, label > *:not(input, select)")
            .filter((e) => e.scrollWidth > e.clientWidth + 1);
        const labels = all(".annotation-text, .legendtext, .legend span, .modebar");
        const meet = (a, b) =>
            a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
        const crossed = labels.filter((a) => labels.some(
            (b) => a !== b && meet(a.getBoundingClientRect(), b.getBoundingClientRect())));
        return [...wide, ...crossed].map((e) => e.textContent.slice(0, 40));"""
    )
