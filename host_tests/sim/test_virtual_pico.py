"""`ccfl pico` on the host engine, with the real mpremote."""

import os
import re
import socket

import pytest
from ccfl_host import InputError
from ccfl_host._cli import main
from ccfl_host._pico.link import Link
from instruments import ROOT
from virtual import PATIENCE_S, Prompt, VirtualPico, eventually, run

pytestmark = pytest.mark.skipif(os.name != "posix", reason="they send Ctrl-C as a signal")


@pytest.fixture
def pico():
    with VirtualPico() as started:
        started.settles_at(6)
        yield started


def connect(pico):
    return socket.create_connection(("127.0.0.1", int(pico.port.rpartition(":")[2])), PATIENCE_S)


def test_mpremote_exec_stops_the_lamp_unless_it_resumes(pico):
    assert pico.value("lamp.set(lamp_ma=5), lamp.status()['state']") == (None, "run")
    assert pico.meter().dark_ms == 0
    pico.settles_at(5)
    assert pico.mpremote("exec", "print('lamp' in dir())").strip() == "False"
    pico.let_pass(500)  # a rest that is longer than the plant's log
    assert pico.meter().ma == 0
    run("mpremote", "connect", pico.device, "exec", "import ccfl; lamp = ccfl.start()")
    pico.settles_at(6)
    assert pico.stop() == 130


def test_mpremote_repl_is_a_friendly_prompt(pico):
    with Prompt(pico.device) as prompt:
        answer = prompt.answer
        assert "<Lamp lx1692: run, " in answer("lamp\r")
        assert "lamp.save()" in answer("lamp.helq\x7fp()\x1b[A\r")
        assert "lamp.help()" in answer("help(lamp)\r")
        assert "ValueError: lamp_ma = 99" in answer("lamp.set(lamp_ma=99)\r")
        assert "NameError" in answer("exit()\r")
        assert "\n6\n7\n" in answer("for i in (6, 7):\r  print(i)\r\r")
        assert "\nµ\n" in answer("\x05x = 'µ'\rprint(x)\x04")
        answer("print(6 * 7); input()\r", "42")
        assert "KeyboardInterrupt" in answer("\x03")
        with Link(pico.port):
            answer("\r", "another program has the port")
        assert pico.meter().dark_ms == 0
        assert "ccfl is running: try" in answer("\x04")
    pico.settles_at(6)


def test_the_operator_moves_the_supply_breaks_the_lamp_and_cuts_the_power(pico):
    for line, words in (
        ("vin lots", "vin_v = 'lots'"),
        ("vin nan", "0 to 40"),
        ("open 2", "1 to 1"),
        ("plant ambient 0", "did you mean ambient_c?"),
        ("pin bright 1", "brite_a"),
    ):
        assert words in pico.operate(line)
    pico.let_pass(300)
    a_hi, a_lo, b_hi, b_lo = map(float, re.findall(r": (\S+) V", pico.operate("gates")))
    assert (a_hi, a_lo) == pytest.approx((b_hi, b_lo), abs=0.05)
    assert a_hi + a_lo == pytest.approx(3.3 * (1 - 2 * 0.32 / 16), abs=0.05)  # less the dead time
    assert 0.4 < a_hi < 0.8
    assert "Type one of these" in pico.operate("shake")

    with Link(pico.port) as link:
        pico.operate("VIN 15")
        eventually(lambda: link.call("status")["vin_v"] == pytest.approx(15, rel=0.02))
        pico.operate("short")
        eventually(lambda: link.call("status")["fault"] == "short_lamp")
        pico.operate("none")
        pico.operate("pin enable 0")
        eventually(lambda: link.call("status")["state"] == "off")
        pico.operate("pin enable 3.3")
        link.call("set", {"lamp_ma": 4})
        link.call("save")
        link.call("set", {"lamp_ma": 7})
        pico.settles_at(7)
        pico.operate("pin vdd 0")
        eventually(lambda: pico.meter().ma == 0)
    pico.operate("pin vdd 5")
    pico.settles_at(4)
    assert pico.value("lamp.faults()[0]['code']") == "short_lamp"


def test_it_lists_its_flash_runs_a_copied_main_and_can_be_emptied(pico):
    said = pico.mpremote("tree", "+", "df", "+", "cp", ROOT / "examples/main.py", ":", "+", "reset")
    assert re.search(r"(?s)ccfl_board.json.*__init__.py.*main.py.*1441792", said)
    pico.settles_at(6)
    eventually(lambda: pico.operate("led") == "the LED is on")
    pico.operate("press 15")
    pico.settles_at(3)
    assert main(["remove", "--port", pico.port]) == 0
    with Link(pico.port) as link, pytest.raises(InputError, match="no module named 'ccfl'"):
        link.run("import ccfl")


def test_it_takes_one_client_and_no_request_from_a_browser(pico, capsys):
    with connect(pico) as browser:
        browser.sendall(b"POST / HTTP/1.1\r\n\r\n\x03lamp.off()\r")
        assert browser.recv(100) == b""
    with Link(pico.port) as link:
        assert main(["tune", "--port", pico.port]) == 2
        assert "no other program using it" in capsys.readouterr().err
        assert link.call("status")["state"] == "run"


def test_it_recovers_from_a_client_that_left_in_mid_command_and_takes_a_long_one(pico):
    with connect(pico) as client, client.makefile("rb") as heard:
        client.sendall(b"\x01\x05A\x01lamp.off()")
        said = b""
        while not said.endswith(b"R\x01"):
            said += heard.read(1)
    assert pico.value(f"len('{'x' * 10_000}'), lamp.status()['state']") == (10_000, "run")


def test_wrong_arguments_are_named(capsys, monkeypatch, tmp_path):
    monkeypatch.delenv("CCFL_IMAGE", raising=False)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for arguments, words in (
            (["--tcp", port], "pick another --tcp"),
            (["--tcp", 0, "--board", "lx1962"], "no board 'lx1962'"),
            (["--tcp", 0, "--image", tmp_path / "none.uf2"], "micropython.org"),
        ):
            assert main(["pico", *map(str, arguments)]) == 2
            assert words in capsys.readouterr().err
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert main(["tune", "--port", f"socket://127.0.0.1:{deaf.getsockname()[1]}"]) == 2
    assert "Start `ccfl pico`" in capsys.readouterr().err
