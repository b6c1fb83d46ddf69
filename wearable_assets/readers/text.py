"""Files of rows and columns, told apart by their content."""

from pathlib import Path

from wearable_assets.readers import actilife, geneactiv_csv
from wearable_assets.readers.rows.lines import head_lines
from wearable_assets.readers.stream import SampleStream
from wearable_assets.readers.table import open_delimited_table, open_parquet_table
from wearable_assets.samples import Wrist
from wearable_assets.study.layout import TableLayout

PARQUET_MAGIC = b"PAR1"
SIGNATURE_WITHIN_LINES = 20


def open_text(path: Path, layout: TableLayout | None = None, wrist: Wrist | None = None) -> SampleStream:
    """Open an ActiLife raw CSV, a GENEActiv CSV or a plain table. Text may be gzipped.

    wrist: picks `layout.left` or `layout.right` in a plain table with both wrists. None means `layout.axes`.
    """
    layout = layout or TableLayout()
    with path.open("rb") as file:
        if file.read(len(PARQUET_MAGIC)) == PARQUET_MAGIC:
            return open_parquet_table(path, layout, wrist)
    lines = head_lines(path)
    for signature, open_export in (
        (actilife.SIGNATURE, actilife.open_actilife),
        (geneactiv_csv.SIGNATURE, geneactiv_csv.open_geneactiv_csv),
    ):
        if any(signature.search(line) for line in lines[:SIGNATURE_WITHIN_LINES]):
            return open_export(path, lines, layout)
    return open_delimited_table(path, lines, layout, wrist)
