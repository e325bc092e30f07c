"""The report in headless Chromium, at the width of a phone."""

import json
import os
import shutil

import pytest

import pyvarbridge as pvb
from tests.support import noise_table

FLAGS = "headless disable-gpu disable-quic no-first-run disable-background-networking"
FLAGS += " disable-component-update disable-sync"


@pytest.fixture
def phone():
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "needs Chromium and its driver"
        )
    from selenium import webdriver
    from selenium.webdriver.chrome.service import Service

    options = webdriver.ChromeOptions()
    options.binary_location = browser
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in FLAGS.split() + ["no-sandbox"] * as_root:
        options.add_argument(f"--{flag}")
    screen = {"width": 360, "height": 740, "pixelRatio": 2}
    options.add_experimental_option("mobileEmulation", {"deviceMetrics": screen})
    options.set_capability(
        "goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"}
    )
    with webdriver.Chrome(service=Service(driver), options=options) as chromium:
        yield chromium


def test_no_request_no_error_and_no_overflow(phone, tmp_path):
    names = ["<b>R&D $x$</b>", "<img src=x onerror=alert(1)>", "long" * 30, *"defg"]
    analysis = pvb.analyze(noise_table(70, names), lags=1, runs=5)
    page = pvb.write_report(analysis, tmp_path / "report.html").as_uri()
    phone.get_log("performance")
    phone.get(page)

    events = [
        json.loads(entry["message"])["message"]
        for entry in phone.get_log("performance")
    ]
    sent = [e["params"] for e in events if e["method"] == "Network.requestWillBeSent"]
    asked = {one["request"]["url"] for one in sent if one["documentURL"] == page}
    assert {url for url in asked if not url.startswith("data:")} == {page}
    assert phone.get_log("browser") == []
    assert phone.execute_script("return document.documentElement.scrollWidth") == 360
    widths = phone.execute_script(
        "return [...document.images].map(i => i.naturalWidth)"
    )
    assert widths and all(widths)
    assert names[0] in phone.execute_script("return document.body.innerText")
