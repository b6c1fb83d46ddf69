"""Progress on standard error: bars in a terminal, and now and then a line in a log."""

import sys
import time

from rich import progress as bars
from rich.console import Console

from wearable_assets.engine.progress import Progress

LINE_EVERY_S = 10


class TerminalProgress(Progress):
    def __init__(self) -> None:
        self._console = Console(file=sys.stderr, markup=False, highlight=False, soft_wrap=True)
        columns = (
            bars.TextColumn("{task.description}"),
            bars.BarColumn(),
            bars.MofNCompleteColumn(),
            bars.TimeElapsedColumn(),
        )
        self._bars = bars.Progress(
            *columns,
            console=self._console,
            refresh_per_second=2,
            redirect_stdout=False,
            disable=not self._console.is_terminal,
        )
        self._last_line = 0.0

    def __enter__(self) -> "TerminalProgress":
        self._bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bars.disable:
            self._bars.stop()

    def say(self, text: str) -> None:
        self._console.print(text)

    def begin(self, label: str, total: int) -> None:
        self._bars.add_task(label, total=total)
        self._last_line = time.monotonic()

    def advance(self) -> None:
        task = self._bars.tasks[-1]
        self._bars.advance(task.id)
        if self._bars.disable and (task.finished or time.monotonic() - self._last_line > LINE_EVERY_S):
            self._last_line = time.monotonic()
            self.say(f"{task.description}: {task.completed:.0f} of {task.total} ({task.elapsed:.0f} s)")
