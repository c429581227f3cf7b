"""Every block of docs/guide.md, in order, with a virtual Pico in place of the real one."""

import doctest
import hashlib
import json
import os
import re
import shlex
import tomllib
from contextlib import ExitStack
from urllib.request import urlopen

import pytest
from instruments import ROOT
from virtual import Prompt, Service, VirtualPico, eventually, run

GUIDE = (ROOT / "docs/guide.md").read_text(encoding="utf-8")
PORT = "socket://127.0.0.1:4321"


class Reader:
    """Has a method for each kind of block. Only the port differs from what the page says."""

    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.pico = self.open_program = None
        self.said, self.currents = "", []

    def toml(self, block):
        (self.folder / "mine.toml").write_text(block)

    def text(self, block):
        for line in block.splitlines():
            assert re.match(r"at |\w+ = ", self.pico.operate(line))
            self.pico.let_pass(100)

    def pycon(self, block):
        for typed, shown in re.findall(r">>> (.*)\n((?:(?!>>> ).*\n)*)", block):
            heard = self.open_program.answer(typed + "\r").removeprefix(typed + "\n")[:-4]
            assert doctest.OutputChecker().check_output(shown, heard, doctest.ELLIPSIS), heard

    def sh(self, block):
        for line in block.splitlines():
            if self.open_program:
                self.open_program = self.open_program.__exit__()
            command, _, target = line.partition(" > ")
            said = self._run(
                shlex.split(command.replace(PORT, self.pico.port if self.pico else ""))
            )
            self.said += said or ""
            if target:
                (self.folder / target).write_text(said)
        self.pico.let_pass(350)
        self.currents.append(self.pico.meter().ma)

    def _run(self, words):
        match words:
            case ["ccfl", "pico", *options, "--tcp", "4321"]:
                self.pico = self.stack.enter_context(VirtualPico(*options))
            case ["ccfl", "tune", *options]:
                tune = Service("tune", *(options or ["--port", self.pico.port]))
                self.open_program = tune
                url = tune.expect(r"http://\S+")[0]
                eventually(lambda: json.load(urlopen(url + "view")).get("scope"))
            case ["ccfl", "deploy" | "pull" | "status" | "set" | "remove", *rest] if (
                "--port" not in rest
            ):
                return run("ccfl_host", *words[1:], "--port", self.pico.device, cwd=self.folder)
            case ["ccfl", *arguments]:
                return run("ccfl_host", *arguments, cwd=self.folder)
            case ["mpremote", "repl"]:
                self.open_program = Prompt(self.pico.device)
            case ["mpremote", *arguments]:
                return run("mpremote", "connect", self.pico.device, *arguments, cwd=self.folder)
            case _:
                pytest.fail(f"this test cannot run {words}")


@pytest.mark.skipif(os.name != "posix", reason="it needs a pseudo-terminal")
def test_every_command_in_the_guide_works(tmp_path):
    for name in ("package.json", "firmware"):
        (tmp_path / name).symlink_to(ROOT / name)
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", GUIDE, re.MULTILINE | re.DOTALL)
    assert 2 * len(blocks) == GUIDE.count("```")
    with ExitStack() as stack:
        reader = Reader(tmp_path, stack)
        stack.callback(lambda: reader.open_program and reader.open_program.__exit__())
        for kind, block in blocks[:-1]:
            getattr(reader, kind)(block)

        wanted = [6, 6, 6, 6, 5, 4.5, 4.5, 5.5, 5.5, 5.5, 5.5]
        assert reader.currents == pytest.approx(wanted, rel=0.02)
        assert "open_lamp on lamp 1" in reader.said
        mine = (tmp_path / "mine.toml").read_text()
        assert tomllib.loads(mine)["settings"] == {"lamp_ma": 5.5, "burst_hz": 200}
        assert "# from the panel" in mine
        # The host engine imports from the checkout, so see that mip's copies are the same.
        urls = json.loads((ROOT / "package.json").read_text())["urls"]
        digest = "__import__('hashlib').sha256(open('/lib/' + name, 'rb').read()).digest()"
        assert reader.pico.value(f"[{digest} for name, _ in {urls}]") == [
            hashlib.sha256((ROOT / source).read_bytes()).digest() for _, source in urls
        ]
        reader.sh(blocks[-1][1])
        assert (reader.currents[-1], "Removed the firmware" in reader.said) == (0, True)
