import numpy as np
import polars as pl
import pyarrow.parquet as pq

from wearable_assets.stages.table import WRIST, Column, Rows, Table
from wearable_assets.store.parquet import GROUP_ROWS, writing
from wearable_assets.study.visit import VisitKey

TABLE = Table("steps", "A step.", (WRIST, Column("number", pl.Int64, "Its number.")))


def test_small_frames_share_row_groups_of_one_wrist_and_bounded_size(tmp_path):
    quarter, wrists = GROUP_ROWS // 4, ["left"] * 5 + ["right"] * 2
    with writing(tmp_path / "steps", TABLE, VisitKey("S1", "v1")) as writer:
        for part, wrist in enumerate(wrists):
            writer.write(TABLE.rows({"wrist": wrist, "number": part * quarter + np.arange(quarter)}))
    file = pq.ParquetFile(tmp_path / "steps")
    groups = [pl.DataFrame(file.read_row_group(group)) for group in range(file.num_row_groups)]
    assert [(len(group) / quarter, set(group["wrist"])) for group in groups] == [
        (4, {"left"}),
        (1, {"left"}),
        (2, {"right"}),
    ]
    assert pl.concat(groups)["number"].to_list() == list(range(7 * quarter))
    assert writer.rows == 7 * quarter


def test_a_stage_may_fill_the_same_array_again(tmp_path):
    numbers = np.zeros(3, np.int64)
    with writing(tmp_path / "steps", TABLE) as writer:
        for number in (1, 2):
            numbers[:] = number
            writer.write(Rows(TABLE, pl.DataFrame({"wrist": ["left"] * 3, "number": numbers})))
    assert pl.read_parquet(tmp_path / "steps")["number"].to_list() == [1, 1, 1, 2, 2, 2]


def test_text_comes_back_whether_it_is_constant_mixed_or_null(tmp_path):
    table = Table("remarks", "A remark.", (WRIST, Column("text", pl.String, "What was said.")))
    groups = [("left", ["a", "a"]), ("right", ["a", None]), ("left", [None, None]), ("right", ["b", ""])]
    with writing(tmp_path / "remarks", table) as writer:
        for wrist, texts in groups:
            writer.write(table.rows({"wrist": wrist, "text": texts}))
    assert pl.read_parquet(tmp_path / "remarks").rows() == [(wrist, text) for wrist, texts in groups for text in texts]
