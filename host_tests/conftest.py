import os
from pathlib import Path

import pytest
from ccfl_host import Bench
from hypothesis import settings

# Every test of the host engine also checks that no result in the core would wrap on the chip.
os.environ["CCFL_CHECK_OVERFLOW"] = "1"

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest tests go first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: item.path.name not in ("test_guide.py", "test_verify.py"))


@pytest.fixture(autouse=True)
def _core_build(request, monkeypatch):
    """Long runs use the compiled core. test_native.py holds it to the Python, word for word."""
    if request.node.get_closest_marker("compiled") or os.environ.get("CCFL_TEST_COMPILED"):
        monkeypatch.setattr(Bench, "_compiled", True)


@pytest.fixture
def board_file(tmp_path):
    """Writes a board that is the lx1692 with some changes."""

    def write(changes):
        path = tmp_path / "board.toml"
        path.write_text(f'base = "lx1692"\n{changes}', encoding="utf-8")
        return path

    return write


@pytest.fixture
def no_ramp(board_file):
    return board_file("[gpio]\nvin_ramp = false")


@pytest.fixture(scope="session")
def image():
    if not os.environ.get("CCFL_IMAGE"):
        pytest.skip("the chip engine needs a MicroPython image: set CCFL_IMAGE to an RPI_PICO .uf2")
    return Path(os.environ["CCFL_IMAGE"])
