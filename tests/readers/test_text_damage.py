"""Cut and corrupted files give their good data with a warning, or a clear error."""

import gzip
import os
import zlib
from dataclasses import replace

import numpy as np
import pytest

from tests.readers.text_files import WRITERS, assert_same, read, saved, signal
from wearable_assets.errors import InputError
from wearable_assets.simulate.files.table import write_table

TRUTH = replace(signal(600), temperature_c=np.full(600, 31.5))
ROWS = {tuple(xyz): row for row, xyz in enumerate(TRUTH.xyz.tolist())}
SEEDS = range(int(os.environ.get("WEARABLE_FUZZ_SEEDS", "8")))


@pytest.fixture(params=WRITERS, scope="module")
def content(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "whole.csv"
    WRITERS[request.param](path, [TRUTH], 50)
    return path.read_bytes()


def outcome(tmp_path, content):
    """The warnings and samples, or None after an error that names the file."""
    try:
        recording, samples = read(saved(tmp_path, bytes(content)))
    except InputError as error:
        message = str(error)
    else:
        return recording.warnings, samples
    assert "saved.csv" in message
    return None


def rows_of(samples):
    """Which of the true samples these are. A value that was never written fails."""
    return np.array([ROWS[tuple(xyz)] for xyz in samples.xyz.tolist()])


def test_a_cut_anywhere_in_the_last_rows_never_gives_a_wrong_number(tmp_path, content):
    content = b"".join(content.splitlines(keepends=True)[: 30 - len(TRUTH)])
    last_row = content.rindex(b"\n", 0, -1) + 1
    for end in range(last_row + 1, len(content) - 2):
        warnings, samples = outcome(tmp_path, content[:end])
        assert_same(samples, TRUTH[:29])
        assert len(warnings) == 1


def test_a_cut_anywhere_gives_the_rows_before_it(tmp_path, content):
    header_lines = content.count(b"\n") - len(TRUTH)
    for seed in SEEDS:
        cut = content[: int(len(content) ** np.random.default_rng(seed).uniform(0.3, 1))]
        whole_rows = cut.count(b"\n") - header_lines
        if (result := outcome(tmp_path, cut)) is None:
            assert whole_rows < 2
        else:
            assert len(result[1]) >= whole_rows
            assert_same(result[1], TRUTH[: len(result[1])])


def test_a_cut_archive_gives_every_row_before_the_cut(tmp_path, content):
    packed, header_lines = gzip.compress(content), content.count(b"\n") - len(TRUTH)
    for seed in SEEDS:
        cut = packed[: np.random.default_rng(seed).integers(1000, len(packed))]
        warnings, samples = outcome(tmp_path, cut)
        assert_same(samples, TRUTH[: zlib.decompressobj(31).decompress(cut).count(b"\n") - header_lines])
        assert "cut short" in warnings[0]


def test_a_corrupted_archive_is_refused(tmp_path, content):
    for seed in SEEDS:
        packed = bytearray(gzip.compress(content))
        packed[np.random.default_rng(seed).integers(10, len(packed) - 200)] ^= 0x55
        assert outcome(tmp_path, packed) is None


@pytest.mark.parametrize("filling", ["zeros", "noise"])
def test_a_damaged_block_costs_its_own_rows_and_moves_no_others(tmp_path, content, filling):
    row_bytes = len(content[-10_000:]) / content[-10_000:].count(b"\n")
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        start, size = random.integers(3000, len(content) - 5000), int(random.choice([64, 512, 4096]))
        block = bytes(size) if filling == "zeros" else random.bytes(size)
        warnings, samples = outcome(tmp_path, content[:start] + block + content[start + size :])
        rows = rows_of(samples)
        assert 0 < len(TRUTH) - len(rows) <= size / row_bytes + 5
        # Without stamps, the rows under the damage are counted from its size.
        assert_same(samples, TRUTH[rows], within_us=0 if b":" in content[-60:] else 60_000)
        assert "cannot be read" in warnings[0]


def test_scattered_changes_never_raise_anything_else(tmp_path, content):
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        changed = bytearray(content[:8000])
        for _ in range(random.choice([1, 5, 50])):
            at = int(len(changed) ** random.random()) - 1
            changed[at : at + random.integers(3)] = bytes(random.choice(list(b'\0\n\r",;:.-/ 019e\xff'), 1).tolist())
        if result := outcome(tmp_path, changed):
            assert (np.diff(result[1].time_us) > 0).all()
            assert np.isin(result[1].xyz, TRUTH.xyz).mean() > 0.9


@pytest.fixture
def parquet(tmp_path):
    write_table(tmp_path / "whole.parquet", [TRUTH[start : start + 150] for start in range(0, 600, 150)], 50)
    return (tmp_path / "whole.parquet").read_bytes()


def test_a_cut_parquet_file_is_refused(tmp_path, parquet):
    with pytest.raises(InputError, match="index at the end"):
        read(saved(tmp_path, parquet[:-100]))


def test_a_damaged_row_group_costs_its_own_rows(tmp_path, parquet):
    middle = len(parquet) // 3
    warnings, samples = outcome(tmp_path, parquet[:middle] + bytes(50) + parquet[middle + 50 :])
    assert_same(samples, TRUTH[np.r_[:150, 300:600]])
    assert "150 of the file's 600 rows" in warnings[0]


def test_a_corrupted_parquet_file_gives_only_true_samples(tmp_path, parquet):
    for seed in range(4 * len(SEEDS)):
        random = np.random.default_rng(seed)
        start = len(parquet) - 8 - int((len(parquet) - 8) ** random.uniform(0.5, 1))
        if result := outcome(tmp_path, parquet[:start] + random.bytes(8) + parquet[start + 8 :]):
            assert_same(result[1], TRUTH[rows_of(result[1])])
            assert result[0] or len(result[1]) == len(TRUTH)
