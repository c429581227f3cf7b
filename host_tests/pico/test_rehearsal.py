"""A bring-up on the virtual Pico, by someone who has only the table in docs/bringup.md."""

import os
import re

import pytest
from ccfl_host._cli import main
from ccfl_host._files import board as boards
from ccfl_host._pico import deploy
from instruments import ROOT
from virtual import VirtualPico

PAGE = (ROOT / "docs/bringup.md").read_text("utf-8")
TABLE = PAGE.partition("| then answer |\n|---|---|---|\n")[2].partition("\n\n")[0]
ROWS = [[cell.strip(" `") for cell in row.split("|")[1:4]] for row in TABLE.splitlines()]


@pytest.mark.skipif(os.name != "posix", reason="it sends Ctrl-C as a signal")
def test_the_manuals_table_gets_through_every_step(tmp_path, monkeypatch):
    def follow(prompt):
        reply = ""
        for words, line, answer in ROWS:
            if words not in prompt:
                continue
            if line:
                pico.let_pass(300 if line == "gates" and "a_hi" in prompt else 40)
                said = pico.operate(line)
                pico.let_pass(10)
            if answer == "that line's voltage":
                reply = re.search(rf"{prompt.split()[0]}: (\S+)", said)[1]
            elif answer == "the current":
                reply = re.search(r"(\S+) mA", said)[1]
            elif answer != "Enter":
                reply = answer
        return reply

    monkeypatch.setattr("builtins.input", follow)
    monkeypatch.setattr(deploy, "modules", lambda: {"/lib/ccfl/__init__.mpy": b"quick to copy"})
    with VirtualPico() as pico:
        assert main(["bringup", "--out", str(tmp_path / "b.toml"), "--port", pico.port]) == 0
    assert boards.load(tmp_path / "b.toml").sense["isns_peak_ma"] == pytest.approx(20, rel=0.02)
