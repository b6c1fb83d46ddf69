"""A method's page, and its part of a visit's page. A method with no report of its own gets its tables listed."""

from importlib import import_module

from wearable_assets.reports.blocks import Chapter, Listing
from wearable_assets.reports.overview import standing
from wearable_assets.reports.results import Results
from wearable_assets.stages.stage import Method
from wearable_assets.study.visit import VisitKey

FIRST_ROWS = 20


def chapters(method: Method, results: Results) -> list[Chapter]:
    status = [Chapter("Status", blocks)] if (blocks := standing(results, method)) else []
    if method.report:
        return [*status, *import_module(method.report).chapters(results)]
    return status + [
        Chapter(table.name, [Listing(f"{table.description} These are its first rows.", rows.collect())])
        for stage in method.stages
        for table in stage.tables
        if table.published
        for rows in [results.scan(table.name).head(FIRST_ROWS)]
    ]


def visit_chapters(method: Method, results: Results, key: VisitKey) -> list[Chapter]:
    draw = getattr(import_module(method.report), "visit_chapters", None) if method.report else None
    return draw(results, key) if draw else []
