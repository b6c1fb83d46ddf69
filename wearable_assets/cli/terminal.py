"""Exit statuses, and plain text for the terminal."""

import sys
from collections.abc import Iterator, Sequence

DONE, FAILED_IN_PART, NOTHING_DONE, INTERRUPTED = 0, 1, 2, 130


def tell(text: str) -> None:
    """A line that is no result."""
    print(text, file=sys.stderr, flush=True)


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def aligned(headings: Sequence[str], rows: Sequence[Sequence[str]], numeric: Sequence[bool] = ()) -> Iterator[str]:
    """The lines of a table. Control characters in a cell are shown, not obeyed."""
    cells = [
        ["".join(c if c.isprintable() else repr(c)[1:-1] for c in cell) for cell in row] for row in (headings, *rows)
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    sides = [str.rjust if right else str.ljust for right in numeric or [False] * len(widths)]
    for row in cells:
        yield "  ".join(pad(cell, width) for pad, cell, width in zip(sides, row, widths, strict=True)).rstrip()
