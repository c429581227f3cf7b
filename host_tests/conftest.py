import os
import tomllib
from pathlib import Path

import pytest
from hypothesis import settings

# Every test of the host engine also checks that no result in the core would wrap on the chip.
os.environ["CCFL_CHECK_OVERFLOW"] = "1"

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")

MISSES = tomllib.loads(Path(__file__).with_name("misses.toml").read_text("utf-8"))


def pytest_collection_modifyitems(items):
    """The longest tests go first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: item.path.name not in ("test_guide.py", "test_verify.py"))
    for item in items:
        if miss := MISSES.get(item.path.stem, {}).get(item.name):
            item.add_marker(pytest.mark.xfail(reason=miss, raises=AssertionError, strict=True))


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
