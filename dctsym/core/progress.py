"""A progress bar that appears only once the work has lasted a few seconds."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

DELAY = 3.0  # seconds


def is_watched() -> bool:
    """Whether a person looks at the output: in a terminal or a notebook, unless the environment says no."""
    if os.environ.get("DCTSYM_PROGRESS", "1") == "0":
        return False
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _open_bar(total: float, done: float, description: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # without ipywidgets, tqdm warns and falls back to text
        from tqdm.auto import tqdm
    layout = "{l_bar}{bar}| {remaining} left"
    return tqdm(total=total, initial=done, desc=description, leave=False, bar_format=layout)


@contextmanager
def progress(total: float, description: str, enabled: bool = True) -> Iterator[Callable[..., None]]:
    """Give a function `advance(n=1)` that reports n more units of `total` as done."""
    enabled = enabled and is_watched()
    start, done, bar = time.monotonic(), 0.0, None

    def advance(amount: float = 1) -> None:
        nonlocal done, bar
        amount = min(amount, total - done)
        done += amount
        if bar is not None:
            bar.update(amount)
        elif enabled and time.monotonic() - start >= DELAY:
            bar = _open_bar(total, done, description)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()
