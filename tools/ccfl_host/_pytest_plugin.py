"""Gives every pytest run the `ccfl_bench` fixture."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from ._sim.bench import Bench


@pytest.fixture
def ccfl_bench() -> Iterator[Callable[..., "Bench"]]:
    """Makes a `ccfl_host.Bench` from the same arguments, and closes it after the test."""
    from ._sim.bench import Bench

    with ExitStack() as benches:

        def make(*board: Any, **options: Any) -> Bench:
            return benches.enter_context(Bench(*board, **options))

        yield make
