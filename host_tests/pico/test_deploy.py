"""`ccfl deploy`, through mpremote's own transport, onto a bench whose flash and gates we see."""

import errno
import io
import json
import os
import runpy
from types import SimpleNamespace

import pytest
import serial
from ccfl_host._cli import main
from ccfl_host._files import board as boards
from ccfl_host._pico import deploy as deploying
from ccfl_host._pico import files as helpers
from ccfl_host._pico.build import modules, pico_files
from instruments import ROOT, at_rest, lit, pulses
from serial.tools import list_ports
from virtual import BenchPort

BOARD, TUNING = "/ccfl_board.json", "/ccfl_tuning.json"
OLD = {"/lib/ccfl/__init__.mpy": b"old", "/lib/ccfl/_port/gone.mpy": b"only in the old one"}
NEW = {"/lib/ccfl/__init__.mpy": b"new", "/lib/ccfl/_port/long.mpy": bytes(range(256)) * 13}
MAIN = (ROOT / "firmware/main.py").read_bytes()


@pytest.fixture
def pico(ccfl_bench, monkeypatch):
    """Lit, with an older release on it. The new one is small, to be quick."""
    port = BenchPort(lit(ccfl_bench()), monkeypatch)
    port.flash = port.engine.flash
    port.flash.files |= OLD | {"/main.py": MAIN}
    port.flash.folders |= {"/lib", "/lib/ccfl", "/lib/ccfl/_port"}
    monkeypatch.setattr(deploying, "modules", lambda: NEW)
    return port


@pytest.fixture
def deploy(capsys):
    def run(*arguments, status=0):
        assert main(["deploy", *map(str, arguments)]) == status
        said = capsys.readouterr()
        return said.err if status else said.out

    return run


def package(files):
    return {path: data for path, data in files.items() if path.startswith("/lib/ccfl/")}


def test_it_installs_the_compiled_firmware_and_keeps_the_tuning(
    pico, deploy, monkeypatch, board_file
):
    monkeypatch.setattr(deploying, "modules", modules)
    tuning = b'{"format": 1, "board": "board", "settings": {"lamp_ma": 5}}'
    pico.flash.files |= {TUNING: tuning, "/notes.txt": b"mine"}
    board = board_file("[settings]\nrun_khz = 60")
    said = deploy(board, "--port", "any")
    assert "ccfl is running" in said
    assert "saved tuning" in said
    expected = pico_files(boards.load(board)) | {TUNING: tuning, "/notes.txt": b"mine"}
    assert pico.flash.files == expected
    assert lit(pico.bench).mean_ma(20) == pytest.approx(5, rel=0.02)


def test_it_stops_the_lamp_before_the_first_write(pico, deploy):
    driven = []

    def watch(data):
        if b"os.mkdir(" in data:
            driven.append(len(pulses(pico.bench, 1)[0]) or not at_rest(pico.bench))

    pico.cut = watch
    deploy("lx1692", "--port", "any")
    assert driven
    assert not any(driven)


def test_a_cut_after_any_change_to_the_flash_is_harmless_and_is_mended(
    pico, deploy, monkeypatch, board_file
):
    """With no board file the gates stay off: test_lamp_object.py shows that."""
    flash, states = pico.flash, []
    flash.files |= {"/main.py": b"mine", TUNING: b"tuned"}
    old_board, board = flash.files[BOARD], board_file("")
    new_board = boards.load(board).pico_files()[BOARD]

    class Watched(type(flash)):
        def __setattr__(self, name, value):
            super().__setattr__(name, value)
            if name == "writes":
                states.append((dict(self.files), set(self.folders)))

    flash.__class__ = Watched
    deploy(board, "--port", "any", "--replace-main")
    flash.__class__ = Watched.__base__

    found = []
    for files, folders in states:
        pair = files.get(BOARD), package(files)
        found.append("off" if pair[0] is None else [(old_board, OLD), (new_board, NEW)].index(pair))
        assert files[TUNING] == b"tuned"
        assert b"mine" in files.values()
        flash.files, flash.folders = files, folders
        deploy(board, "--port", "any", "--replace-main")
        kept = {TUNING: b"tuned", "/main.py.old1": b"mine"}
        assert flash.files == NEW | kept | {BOARD: new_board, "/main.py": MAIN}
    assert list(dict.fromkeys(found)) == [0, "off", 1]


@pytest.mark.parametrize(
    ("at", "words"), [(b"long.mpy", "old files are untouched"), (b"os.rename", "may stay off")]
)
def test_a_cable_that_comes_out_is_reported(pico, deploy, at, words):
    pico.cut = lambda data: at in data
    said = deploy("lx1692", "--port", "any", status=2)
    assert "is its cable in?" in said
    assert words in said
    assert package(pico.flash.files) == OLD
    assert not pico.is_open


def test_a_copy_that_differs_is_not_installed(pico, deploy):
    before = dict(pico.flash.files)

    def spoil(data):
        if b"for top in" in data:
            pico.flash.files["/lib/ccfl.new/__init__.mpy"] = b"nEw"

    pico.cut = spoil
    assert "differs" in deploy("lx1692", "--port", "any", status=2)
    assert pico.flash.files == before


def test_a_full_flash_is_named_and_left_as_it_was(pico, deploy, monkeypatch):
    before, opened = dict(pico.flash.files), pico.flash.open

    def full(name, mode="r"):
        if "long" in name:
            raise OSError(errno.ENOSPC)
        return opened(name, mode)

    monkeypatch.setattr(pico.flash, "open", full)
    assert "flash is full" in deploy("lx1692", "--port", "any", status=2)
    assert pico.flash.files == before


@pytest.mark.parametrize("own", [b"print('mine')", b"", MAIN + b"lamp.brightness = 0.5\n"])
def test_the_users_main_is_replaced_only_on_request_and_then_kept(pico, deploy, own):
    pico.flash.files |= {"/main.py": own, "/main.py.old1": b"an earlier one"}
    assert "--replace-main" in deploy("lx1692", "--port", "any")
    assert pico.flash.files["/main.py"] == own
    assert "/main.py.old2" in deploy("lx1692", "--port", "any", "--replace-main")
    names = ("/main.py", "/main.py.old1", "/main.py.old2")
    assert [pico.flash.files[name] for name in names] == [MAIN, b"an earlier one", own]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("os.uname = lambda: type('', (), {'machine': 'Pico2 with RP2350'})", "RP2350"),
        ("os.uname = lambda: type('', (), {'machine': 'Pico W with RP2040'})", "no radio"),
        ("sys.implementation.version = (1, 24, 1, '')", "MicroPython 1.24"),
        ("sys.implementation._mpy = 0x1007", "1.25 to 1.29"),
    ],
)
def test_a_wrong_chip_or_micropython_is_refused_and_left_running(pico, deploy, change, words):
    before = dict(pico.flash.files)
    pico.bench.repl(f"import os, sys\n{change}")
    assert words in deploy("lx1692", "--port", "any", status=2)
    assert pico.flash.files == before
    assert lit(pico.bench, ms=5).mean_ma(4) > 5


def test_a_copy_that_would_shadow_the_package_is_named(pico, deploy):
    pico.flash.folders.add("/ccfl")
    assert "folder /ccfl" in deploy("lx1692", "--port", "any", status=2)
    assert package(pico.flash.files) == OLD


def test_firmware_that_does_not_start_is_reported(pico, deploy):
    pico.engine.chip = "Pico W with RP2040"  # from the next soft reset on
    assert "did not start" in deploy("lx1692", "--port", "any", status=2)


def usb(device, vid=0x2E8A, pid=0x0005):
    return SimpleNamespace(device=device, vid=vid, pid=pid, serial_number=device[-1])


@pytest.mark.parametrize("command", [["deploy", "lx1692"], ["tune"], ["pull", "unwritten.toml"]])
@pytest.mark.parametrize(
    ("ports", "words"),
    [
        ([usb("modem", vid=0x1234)], "no Pico found. Plug it in"),
        ([usb("pico1"), usb("pico2")], "--port pico1 or --port pico2"),
    ],
)
def test_no_pico_and_two_picos_say_what_to_do(capsys, monkeypatch, command, ports, words):
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    assert main(command) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "device"),
    [
        ([], "pico1"),
        (["--port", "auto"], "pico1"),
        (["--port", "id:2"], "other2"),
        (["--port", "port:named"], "named"),
        (["--port", "a3"], "/dev/ttyACM3"),
    ],
)
def test_the_port_is_found_or_named_as_for_mpremote(pico, deploy, monkeypatch, options, device):
    monkeypatch.setattr(list_ports, "comports", lambda: [usb("other2", pid=10), usb("pico1")])
    assert f"on {device}." in deploy("lx1692", *options)


@pytest.mark.skipif(os.name != "posix", reason="it needs a pseudo-terminal")
def test_a_busy_port_says_what_to_do(deploy):
    ends = os.openpty()
    with serial.Serial(os.ttyname(ends[1]), exclusive=True) as other:
        assert "Close the program" in deploy("lx1692", "--port", other.port, status=2)
    for end in ends:
        os.close(end)


def test_a_missing_permission_says_what_to_do(deploy, monkeypatch):
    def denied(device, **_):
        raise serial.SerialException(errno.EACCES, f"could not open port {device}")

    monkeypatch.setattr(serial, "serial_for_url", denied)
    assert "dialout" in deploy("lx1692", "--port", "any", status=2)


def test_a_port_that_is_not_there_says_what_to_do(deploy, tmp_path):
    assert "mpremote connect list" in deploy("lx1692", "--port", tmp_path / "none", status=2)


def test_a_pico_that_gives_no_prompt_says_what_to_do(pico, deploy):
    pico.write = lambda data: None
    pico.timeout = 0.2
    assert "no MicroPython prompt" in deploy("lx1692", "--port", "any", status=2)


def test_the_manifest_freezes_the_files_that_mip_installs():
    frozen = []

    def freeze(name):  # MicroPython's package() takes every .py file in the folder
        frozen.extend((ROOT / "firmware" / name).rglob("*.py"))

    runpy.run_path(str(ROOT / "firmware/manifest.py"), {"package": freeze})
    urls = json.loads((ROOT / "package.json").read_text())["urls"]
    assert sorted(ROOT / source for _, source in urls) == sorted(frozen)
    assert all(source == f"firmware/{name}" for name, source in urls)


def test_no_file_has_to_fit_into_the_heap(tmp_path):
    class Cramped(io.BytesIO):
        def read(self, size=-1):
            if not 0 <= size <= 4096:
                raise MemoryError
            return super().read(size)

    contents = bytes(range(256)) * 300
    (path := tmp_path / "start.bin").write_bytes(contents)
    names = {"open": lambda name, _: Cramped(contents)}
    exec(helpers._HELPERS, names)
    assert names["digests"](str(path)) == helpers.digests({str(path): contents})
