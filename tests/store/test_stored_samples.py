"""Stored samples come back bit for bit, from three Parquet readers that share no code."""

import subprocess
import tarfile
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from tests.processes.commands import OLD_CLIENT
from wearable_assets.preprocess.sample_rows import sample_rows
from wearable_assets.preprocess.tables import RAW_SAMPLES
from wearable_assets.samples import Samples, concatenate
from wearable_assets.stages.inputs import VisitData
from wearable_assets.store.parquet import GROUP_ROWS, writing
from wearable_assets.study.visit import Visit, VisitKey

KEY = VisitKey("Zoë's 007", "wk" * 100)
START_US = 1_709_542_800_000_000
DUCKDB = duckdb.connect()
DUCKDB.execute("SET TimeZone = 'UTC'")
READERS = {
    "pyarrow": lambda path: pl.DataFrame(pq.read_table(path)),
    "polars": pl.read_parquet,
    "duckdb": lambda path: DUCKDB.read_parquet(str(path)).pl(),
}


def stretch(count, distinct=500, run=1, start_us=START_US, longest_step_us=33_334, missing_share=0.0, seed=0):
    rng = np.random.default_rng(seed)

    def values():
        levels = rng.permutation(np.arange(distinct) - distinct // 2).astype(np.float32) / 341
        drawn = np.concatenate([levels, rng.choice(levels, count)])
        return drawn.repeat(run)[:count]

    return Samples(
        start_us + np.cumsum(rng.integers(min(33_333, longest_step_us), longest_step_us + 1, count)),
        np.column_stack([values(), values(), values()]),
        rng.random(count) < 0.3,
        np.where(rng.random(count) < missing_share, np.nan, values()),
        None if missing_share == 1 else values(),
    )


def written(path, *parts):
    with writing(path, RAW_SAMPLES, KEY) as writer:
        for wrist, samples in parts:
            writer.write(sample_rows(wrist, samples))
    assert writer.rows == sum(len(samples) for _, samples in parts)
    return path


def assert_comes_back(path, *parts):
    whole = concatenate([samples for _, samples in parts])
    written(path, *parts)
    for read in READERS.values():
        found = read(path)
        assert found.select("subject_id", "visit_id").unique().rows() == [KEY]
        assert found["wrist"].to_list() == [wrist for wrist, samples in parts for _ in range(len(samples))]
        assert np.array_equal(found["time"].dt.epoch("us"), whole.time_us)
        assert found.select("x", "y", "z").to_numpy(order="c").tobytes() == whole.xyz.tobytes()
        assert np.array_equal(found["filled"], whole.filled)
        for name in ("temperature_c", "light_lux"):
            wanted = np.full(len(whole), np.nan) if getattr(whole, name) is None else getattr(whole, name)
            assert np.array_equal(found[name].is_null(), np.isnan(wanted))
            assert np.array_equal(found[name].to_numpy(), wanted, equal_nan=True)


@pytest.mark.parametrize("count", [1, 9, GROUP_ROWS + 1])
def test_any_length(tmp_path, count):
    assert_comes_back(tmp_path / "file", ("left", stretch(count)))


def test_values_that_never_repeat(tmp_path):
    assert_comes_back(tmp_path / "file", ("left", stretch(40_000, distinct=40_000)))


@settings(deadline=None, max_examples=10)
@given(
    st.lists(
        st.builds(
            stretch,
            count=st.integers(1, 2500),
            distinct=st.integers(1, 700),
            run=st.integers(1, 300),
            start_us=st.integers(-(2**55), 2**55),
            longest_step_us=st.integers(0, 43).map(lambda bits: 2**bits),  # up to 100 days
            missing_share=st.sampled_from([0, 0.01, 0.5, 0.999, 1]),
            seed=st.integers(0, 100),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_any_times_gaps_and_missing_sensors(tmp_path_factory, stretches):
    assert_comes_back(tmp_path_factory.mktemp("any") / "file", *zip(("left", "right", "left"), stretches, strict=False))


def test_odd_values_keep_their_bits(tmp_path):
    xyz = np.float32([[0.0, -0.0, 1e-45], [-0.0, 0.0, 3e38], [0.0, -0.0, -3e38]])
    assert_comes_back(tmp_path / "file", ("left", Samples(np.arange(3), xyz, np.zeros(3, bool))))


def test_readers_that_skip_row_groups_find_every_row(tmp_path):
    parts = [(wrist, stretch(10, start_us=(n - 3) * 10**6)) for n, wrist in enumerate(["left", "right"] * 3)]
    assert_comes_back(path := tmp_path / "file", *parts)
    metadata = pq.read_metadata(path)
    for number, (wrist, samples) in enumerate(parts):
        wrists, times = (metadata.row_group(number).column(place).statistics for place in (2, 3))
        assert (wrists.min, wrists.max, times.min_raw, times.max_raw) == (wrist, wrist, *samples.time_us[[0, -1]])
    since = "time >= TIMESTAMPTZ '1970-01-01 00:00:00+00'"
    query = f"SELECT count(*) FROM read_parquet($1) WHERE wrist = 'right' AND subject_id = $2 AND {since}"
    assert DUCKDB.execute(query, [str(path), KEY.subject_id]).fetchall() == [(20,)]
    assert len(pl.scan_parquet(path).filter(wrist="left", subject_id=KEY.subject_id).collect()) == 30


@pytest.mark.parametrize("order", [1, -1])
def test_a_file_of_the_first_release_and_a_new_one_read_as_one_table(tmp_path, order):
    """That release declared most columns as required, and wrote them without a library."""
    with tarfile.open(Path(__file__).parents[1] / "fixtures/0.1.0/visits.tar.xz") as archive:
        member = next(member for member in archive if "raw_samples" in member.name)
        (tmp_path / "old").write_bytes(archive.extractfile(member).read())
    paths = [str(tmp_path / "old"), str(written(tmp_path / "new", ("left", stretch(100, missing_share=0.5))))][::order]
    wanted = pl.concat([READERS["pyarrow"](path) for path in paths])
    assert len(wanted) == 2 * 6 * 60 * 30 + 100
    assert_frame_equal(pl.scan_parquet(paths).collect(), wanted)
    assert_frame_equal(DUCKDB.read_parquet(paths).pl(), wanted)


def test_a_changed_byte_is_noticed_when_a_stage_reads_the_samples(tmp_path):
    path = written(tmp_path / "file", ("left", stretch(10_000)))
    x = pq.read_metadata(path).row_group(0).column(4)
    content = bytearray(path.read_bytes())
    content[x.dictionary_page_offset + x.total_compressed_size - 100] ^= 1
    path.write_bytes(content)
    with pytest.raises(OSError, match="checksum"):
        list(VisitData(Visit(KEY, "UTC"), {RAW_SAMPLES.name: path}).batches(RAW_SAMPLES, "left", ["x"]))


@pytest.mark.parametrize("reader", READERS)
def test_a_file_with_no_samples_has_the_declared_columns(tmp_path, reader):
    found = READERS[reader](written(tmp_path / "file", ("left", stretch(1)[:0])))
    assert (len(found), found.schema) == (0, {"subject_id": pl.String, "visit_id": pl.String, **RAW_SAMPLES.schema})


def test_a_value_takes_no_more_bits_than_its_levels_need(tmp_path):
    samples = stretch(200_000, distinct=1024)
    path = written(tmp_path / "file", ("left", Samples(samples.time_us, samples.xyz, np.zeros(len(samples), bool))))
    assert path.stat().st_size / len(samples) < (3 * 10 + 1) / 8 + 0.2  # one bit is for the uneven steps in time


def test_times_that_run_backwards_leave_no_file(tmp_path):
    with pytest.raises(ValueError, match="order of time"):
        written(tmp_path / "file", ("left", stretch(10)[::-1]))
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_duckdb_1_1_reads_every_encoding(tmp_path):
    shapes = [(1, 1, 1, 0), (300, 1, 33_334, 0.5), (300, 50, 2**33, 1), (40_001, 1, 2**20, 0.01)]
    parts = [
        ("left", stretch(40_001, distinct, run, longest_step_us=step_us, missing_share=missing))
        for distinct, run, step_us, missing in shapes
    ]
    ours, theirs = written(tmp_path / "ours", *parts), tmp_path / "theirs"
    copy = "import duckdb, sys; duckdb.read_parquet(sys.argv[1]).write_parquet(sys.argv[2])"
    subprocess.run([*OLD_CLIENT, "python", "-c", copy, ours, theirs], check=True)
    assert "v1.1.3" in pq.read_metadata(theirs).created_by
    assert pl.read_parquet(theirs).equals(pl.read_parquet(ours))
