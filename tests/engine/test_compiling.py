from types import SimpleNamespace

from wearable_assets.engine.compiling import announce_compiling
from wearable_assets.preprocess import sample_rows


def test_only_a_run_that_has_to_compile_says_so(refreshed_study, tmp_path, monkeypatch):
    said = []
    progress = SimpleNamespace(say=said.append)
    announce_compiling(progress)
    assert said == []
    monkeypatch.setattr(sample_rows, "interleave", SimpleNamespace(stats=SimpleNamespace(cache_path=tmp_path)))
    announce_compiling(progress)
    assert "compiles the methods" in said[0]
