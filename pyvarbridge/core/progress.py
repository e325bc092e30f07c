"""A progress bar on standard error, for long work and only on a terminal."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS = 1.0
_showing = threading.Lock()  # Work within work gets no second bar.


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """Give a function to call with the amount done so far."""
    begun = time.monotonic()
    bar: "Progress | None" = None
    on_terminal = sys.stderr is not None and sys.stderr.isatty()

    def show(done: int) -> None:
        nonlocal bar
        late = on_terminal and time.monotonic() - begun > _QUIET_SECONDS
        if bar is None and late and _showing.acquire(blocking=False):
            stack.callback(_showing.release)
            bar = stack.enter_context(_make_bar())
            bar.add_task(description, total=total)
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done, refresh=True)

    with ExitStack() as stack:
        yield show


def _make_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import Progress

    return Progress(console=Console(stderr=True), transient=True, auto_refresh=False)
