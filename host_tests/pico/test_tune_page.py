"""`ccfl tune` on a virtual Pico: its page in headless Chromium, and its server."""

import csv
import http.client
import json
import os
import re
from urllib.parse import urlsplit

import numpy as np
import pytest
from browser import chromium, overflowing, phone_sized
from ccfl_host._files.csv_text import as_csv
from ccfl_host._firmware import settings as rules
from ccfl_host._firmware import shared
from ccfl_host._pico.tune.scope import waveforms
from instruments import SHARED
from selenium.webdriver import Keys
from virtual import PATIENCE_S, Tune, VirtualPico, eventually

pytestmark = pytest.mark.skipif(os.name != "posix", reason="they send Ctrl-C as a signal")


class Page:
    def __init__(self, browser, url):
        self.browser = browser
        browser.get("about:blank")
        browser.get_log("browser")
        browser.get(url)

    def __getitem__(self, name):
        return self.browser.find_element("id", name)

    def shows(self, name, pattern):
        """Waits until that element is visible with such text."""
        return eventually(lambda: re.search(pattern, self[name].text))

    def type(self, setting, text):
        self[f"setting_{setting}"].send_keys(Keys.CONTROL, "a", Keys.NULL, text, Keys.ENTER)

    def is_drawn(self, canvas):
        """Whether it has the blue of lamp 1's line."""
        return self.browser.execute_script(
            """const c = arguments[0];
            const d = c.getContext("2d").getImageData(0, 0, c.width, c.height).data;
            return d.some((red, i) => i % 4 == 0 && d[i + 2] - red > 100)""",
            self[canvas],
        )


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def ask(tune, path, body=None, **headers):
    server = http.client.HTTPConnection(urlsplit(tune.url).netloc, timeout=PATIENCE_S)
    headers = {"Content-Type": headers.pop("kind", "application/json")} | headers
    server.request("GET" if body is None else "POST", path, body, headers)
    with server.getresponse() as answer:
        return answer.status, answer.read().decode()


def table(page, tune, name):
    link = page.browser.find_element("css selector", f"a[download][href='/{name}.csv']")
    assert link.is_displayed()
    return list(csv.DictReader(ask(tune, f"/{name}.csv")[1].splitlines()))


def test_a_tuning_session(browser):
    with VirtualPico() as pico:
        truth = pico.settles_at(6)
        with Tune(pico.port) as tune:
            page = Page(browser, tune.url)
            ma, volts = page.shows("lamps", r"1 lit (\S+) (\d+)").groups()
            assert (float(ma), float(volts)) == pytest.approx((truth.ma, truth.v), rel=0.03)
            crest, asymmetry = page.shows("ISNS_text", r"crest (\S+), asymmetry (\S+)").groups()
            assert float(crest) == pytest.approx(truth.crest, abs=0.04)
            assert float(asymmetry) < 3
            assert all(page.is_drawn(name) for name in ("ISNS", "OV_SNS", "OC_SNS"))
            assert {row["input"] for row in table(page, tune, "scope")} == {
                "ISNS",
                "OV_SNS",
                "OC_SNS",
            }
            assert browser.get_log("browser") == []

            controls = browser.find_elements("css selector", "[id^=setting_]")
            assert len(controls) == len(rules.NUMBERS) + len(rules.CHOICES)
            page.shows("settings", "lamp_ma\n2 to 8\nThe RMS lamp current")
            page.type("open_lamp_v", "1,400")
            page.shows("message", "ambiguous")
            page.type("lamp_ma", "4,5")
            pico.settles_at(4.5)
            page.type("lamp_ma", "9")
            page.shows("message", "lamp_ma = 9: must be a number from 2 to 8")
            eventually(lambda: page["setting_lamp_ma"].get_property("value") == "4.5")
            eventually(lambda: page.is_drawn("trend_ma"))
            page.shows("lamps", r"1 lit 4\.[45]")
            currents = [float(row["lamp1_ma"]) for row in table(page, tune, "readings")]
            assert (currents[0], currents[-1]) == pytest.approx((6, 4.5), rel=0.03)

            page["brightness"].send_keys(Keys.HOME)
            eventually(lambda: pico.meter().ma == 0)
            page["pins"].click()
            pico.settles_at(4.5)
            page["save"].click()
            page.shows("message", "Saved")
            page["off"].click()
            page.shows("state", "^off")
            eventually(lambda: pico.meter().ma == 0)
            page["on"].click()
            pico.settles_at(4.5)

            pico.let_pass(100)
            pico.operate("open")
            page.shows("lamps", "1 open_lamp")
            page.shows("faults", "a broken lamp or lead")
            assert page.is_drawn("box_ma")
            with phone_sized(browser):
                assert overflowing(browser) == []
            box = [float(row["ma"]) for row in table(page, tune, "black_box")]
            assert (box[0], box[-1]) == pytest.approx((4.5, 0), abs=0.2)
        page.shows("notice", "ccfl tune has ended")
        assert "4.5" in pico.mpremote("resume", "cat", ":ccfl_tuning.json")


def test_it_survives_an_unplugged_cable_and_never_disturbs_the_lamp(browser):
    with VirtualPico() as pico:
        pico.settles_at(6)
        with Tune(pico.port) as tune:
            page = Page(browser, tune.url)
            page.shows("state", "^run")
            pico.operate("unplug")
            page.shows("notice", "unplugged.*may still be on")
            page["off"].click()
            page.shows("message", "nothing was sent")
            pico.operate("plug")
            page.shows("state", "^run")
            assert not page["notice"].is_displayed()
        assert pico.value("lamp.status()['state']") == "run"
        assert pico.meter().dark_ms == 0


def test_it_shows_a_warning(browser, board_file):
    board = board_file('[plant]\ncomparator = "none"')
    with VirtualPico("--board", board) as pico, Tune(pico.port) as tune:
        assert Page(browser, tune.url).shows("warnings", "Warning no_comparator: .")


def test_a_pico_that_falls_silent_is_not_shown_as_live(browser):
    with VirtualPico() as pico:
        pico.mpremote("resume", "exec", "import time; type(lamp).on = lambda _: time.sleep(600)")
        with Tune(pico.port) as tune:
            page = Page(browser, tune.url)
            page.shows("state", "^run")
            page["on"].click()
            page.shows("notice", "these readings are old")
            pico.operate("unplug")
            page.shows("notice", "unplugged")


def test_it_starts_a_stopped_controller_and_shows_each_lamp_and_a_name_as_text(browser, tmp_path):
    name = "<img src=x> & <b>"
    (tmp_path / f"{name}.toml").write_text('base = "lxmg1643"')
    with VirtualPico("--board", tmp_path / f"{name}.toml") as pico:
        pico.mpremote("soft-reset")
        with Tune(pico.port) as tune:
            page = Page(browser, tune.url)
            page.shows("notice", "not running")
            page["start"].click()
            page.shows("lamps", "(?s)1 lit.*2 lit.*3 lit.*4 lit")
            assert page["board"].text == name
            pico.operate("short 3")
            page.shows("lamps", "(?s)2 dark.*3 short_lamp.*4 dark")


def test_the_server_answers_only_its_own_page_and_names_bad_requests():
    with VirtualPico() as pico, Tune(pico.port) as tune:
        pico.settles_at(6)
        assert tune.url.startswith("http://127.0.0.1:")
        port = urlsplit(tune.url).port
        for headers in (
            {"Origin": "http://other.invalid"},
            {"Origin": "null"},
            {"Origin": f"http://127.0.0.1:{port + 1}"},
            {"Host": f"other.invalid:{port}"},
        ):
            assert ask(tune, "/view", **headers)[0] == 403
            assert ask(tune, "/off", "null", **headers)[0] == 403
        assert ask(tune, "/off", "null", kind="text/plain")[0] == 415
        assert ask(tune, "/server.py")[0] == ask(tune, "/status", "null")[0] == 404
        for path, body, words in (
            ("/set", "{", "Expecting"),
            ("/set", "5", "an object"),
            ("/set", '{"lamp_ma": NaN}', "2 to 8"),
            ("/set", json.dumps({"dimming": "'\"\x04µ\n"}), "must be one of"),
            ("/brightness", "2", "0 to 1"),
        ):
            status, text = ask(tune, path, body)
            assert (status, words in text) == (400, True), text
        assert ask(tune, "/set", '{"lamp_ma": 5}', Origin=tune.url[:-1]) == (200, "")
        assert pico.meter().dark_ms == 0
        pico.settles_at(5)


def test_rectified_inputs_are_not_shown_as_waveforms(browser):
    with VirtualPico("--board", SHARED) as pico, Tune(pico.port) as tune:
        page = Page(browser, tune.url)
        page.shows("lamps", "lit")
        page.shows("no_scope", "Shared sensing gives rectified levels")


def test_the_scope_finds_a_known_crest_factor_and_asymmetry():
    frames = 16 * np.arange(32)[:, None] + np.arange(16) / 4
    angle = 2 * np.pi * frames.reshape(-1, 4) * (5 / 8 + 1 / 512)
    counts = 1000 * np.sin(angle) - 50 * np.cos(2 * angle)  # peaks of +1050 and −950
    counts[:, shared.OC_SNS], counts[:, 3] = 0, 5 - 2048
    capture = {"frames": (2048 + counts).ravel(), "zeros": [2048] * 3}
    found = waveforms(capture | {"scales": [100, 1, 50]})
    assert found["ISNS"]["rms"] == pytest.approx(7.08, rel=0.01)
    assert found["ISNS"]["crest"] == pytest.approx(10.5 / 7.08, rel=0.01)
    assert found["ISNS"]["asymmetry_percent"] == pytest.approx(100 / 10.5, abs=0.5)
    assert found["OC_SNS"]["crest"] is None


def test_csv_text_is_not_a_formula():
    assert as_csv([{"state": "=1+1", "v": -1}]).split() == ["state,v", "'=1+1,-1"]
