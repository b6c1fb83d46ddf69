import polars as pl
import pytest

from wearable_assets.api.one_visit import settings_for
from wearable_assets.engine.page_inputs import PageInputs
from wearable_assets.stages.table import SUBJECT_ID, VISIT_ID, Column, Table
from wearable_assets.store.dataset import Dataset, Part
from wearable_assets.study.visit import VisitKey

TABLE = Table("steps", "Steps.", (SUBJECT_ID, VISIT_ID, Column("steps", pl.Int64, "Their number.")))


def inputs_of(folder, steps):
    parts = []
    for key, count in steps.items():
        path = folder / f"{'-'.join(key)}-{count}.parquet"
        if not path.exists():
            pl.DataFrame([{**key._asdict(), "steps": count}]).write_parquet(path)
        parts.append(Part(path, key))
    return PageInputs({"steps": Dataset(TABLE, tuple(parts))}, settings_for({}, "UTC"))


@pytest.mark.parametrize("read", ["of_visit", "scan_visit"])
def test_a_page_gets_its_visits_rows_and_is_stale_only_when_its_subjects_change(tmp_path, read):
    own, later, others = VisitKey("A", "1"), VisitKey("A", "2"), VisitKey("B", "1")
    steps, reads = {own: 1, later: 2, others: 3}, set()
    inputs = inputs_of(tmp_path, steps)
    rows = getattr(inputs.results(reads), read)
    assert rows(TABLE, own).lazy().collect().rows() == [("A", "1", 1)]
    assert rows(TABLE, VisitKey("A", "none")).lazy().collect().is_empty()
    assert inputs_of(tmp_path, steps | {others: 9}).digest(reads) == inputs.digest(reads)
    assert inputs_of(tmp_path, steps | {own: 9}).digest(reads) != inputs.digest(reads)
