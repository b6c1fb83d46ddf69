"""What a method adds to the report: its page, and its parts of the pages of subjects and visits."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

from wearable_assets.reports.blocks import Block, Chapter, Conclusion, Listing, Summary, Text, Verdict
from wearable_assets.reports.results import Results
from wearable_assets.stages.stage import Method

FIRST_ROWS = 20


def chapters(method: Method, results: Results) -> list[Chapter]:
    """A method with no report of its own gets its tables listed."""
    row = results.read("method_status").filter(method=method.name).row(0, named=True)
    is_ok = row["status"] == "ok"
    status: list[Block] = []
    if row["message"]:
        status = [Text(row["message"] if is_ok else f"{row['status'].capitalize()}: {row['message']}", not is_ok)]
    if method.report:
        own = import_module(method.report).chapters(results)
    else:
        own = [
            Chapter(table.name, [Listing(f"{table.description} These are its first rows.", rows.collect())])
            for stage in method.stages
            for table in stage.tables
            if table.published
            for rows in [results.scan(table.name).head(FIRST_ROWS)]
        ]
    if is_ok and status and own:  # the page opens with what its figures support
        return [own[0], Chapter("Notes from the refresh", status), *own[1:]]
    return [Chapter("", status), *own] if status else own


def contributed(results: Results, function: str, *arguments: object) -> list[Any]:
    """All that the methods' report modules return from the function of this name, in the methods' order.

    Those are `tracks` and `visit_chapters` for a visit's key, and `courses` and `findings` for a subject's id.
    """
    modules = (import_module(method.report) for method in results.methods if method.report)
    functions = [getattr(module, function) for module in modules if hasattr(module, function)]
    return [part for make in functions for part in make(results, *arguments)]


def summary_of(title: str, page: str, chapters: Sequence[Chapter], otherwise: str | None) -> Summary | None:
    """A page's conclusion and verdicts. Without a conclusion, a caution that opens the page stands in for it."""
    blocks = [block for chapter in chapters for block in chapter.blocks]
    said = [block.text for block in blocks if isinstance(block, Conclusion)]
    said += [block.text for block in blocks[:1] if isinstance(block, Text) and block.caution]
    outcomes = [(block.claim, block.outcome) for block in blocks if isinstance(block, Verdict)]
    conclusion = said[0] if said else otherwise
    return Summary(title, page, conclusion, outcomes) if conclusion else None
