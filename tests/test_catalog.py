"""Methods that an installed package adds."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.running import run_visit
from tests.signals import VISIT, visit_tables
from wearable_assets import catalog
from wearable_assets.errors import InputError

PLUGIN = """
import polars as pl
from wearable_assets.plugin import Column, Method, MethodSection, Section, Table, VisitStage

class Settings(MethodSection):
    least_g: float = 1.2

STEPS = Table("step_counts", "A visit's steps.", (Column("steps", pl.Int64, "Their number."),))
STAGE = VisitStage(tables=(STEPS,), reads=(), settings=Settings, version=1, function=lambda data, settings: [])
METHOD = Method(name="steps", title="Steps", stages=(STAGE,), settings=Settings)
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    (metadata := tmp_path / "acme_steps-1.0.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-steps\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("[wearable_assets.methods]\nsteps = acme_steps:METHOD\n")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def install(code):
        (tmp_path / "acme_steps.py").write_text(code)
        monkeypatch.syspath_prepend(tmp_path)
        sys.modules.pop("acme_steps", None)
        catalog.methods.cache_clear()

    yield install
    sys.modules.pop("acme_steps", None)
    catalog.methods.cache_clear()


def test_a_plug_in_comes_after_our_methods_with_its_section(install):
    ours = [method.name for method in catalog.methods()]
    install(PLUGIN)
    assert [method.name for method in catalog.methods()] == [*ours, "steps"]
    assert catalog.sections()["steps"]().least_g == 1.2


def test_the_method_in_the_guide_works(install):
    install(re.search(r"```python\n(.*?)```", (Path(__file__).parents[1] / "docs/plugins.md").read_text(), re.S)[1])
    method, xyz = catalog.methods()[-1], np.array([[0, 0, 1], [3, 0, 4], [0, 1, 0]])
    outcome = run_visit(method, method.settings(), VISIT, visit_tables({"left": xyz.astype(np.float32)}, 30))
    assert outcome["peaks_wrists"].rows() == [("left", 5)]


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("import polars", "import a_missing_module", "ModuleNotFoundError.*a_missing_module"),
        ("METHOD = ", "OTHER = ", "acme_steps:METHOD failed with AttributeError"),
        ("METHOD = ", "METHOD = 3, ", "it is a tuple, not a Method"),
        ("Settings(MethodSection)", "Settings(Section)", "do not inherit from MethodSection"),
        ("settings=Settings)", "settings=MethodSection)", "needs the setting least_g"),
        ('name="steps"', 'name="recovery"', 'the name "recovery" is taken'),
        ('name="steps"', 'name="signal"', 'the name "signal" is taken'),
        ('name="steps"', 'name="timezone"', 'the name "timezone" is taken'),
        ('name="steps"', 'name="index"', 'the name "index" is taken'),
        ('name="steps"', 'name="../steps"', '"../steps" is no plain name'),
        ('"step_counts"', '"Step counts"', '"Step counts" is no plain name'),
        ('"step_counts"', '"context"', '"context" is no plain name'),
        ('"step_counts"', '"signal_minutes"', 'the table name "signal_minutes" is taken'),
        ("tables=(STEPS,)", "tables=(STEPS, STEPS)", 'the table name "step_counts" is taken'),
    ],
)
def test_a_faulty_plug_in_is_named_with_its_fault(install, right, wrong, message):
    install(PLUGIN.replace(right, wrong))
    with pytest.raises(InputError, match=f"The package acme-steps .*{message}"):
        catalog.methods()


def test_no_table_of_the_warehouse_can_be_replaced(install, refreshed_study):
    names = [name for (name,) in refreshed_study.rows("SHOW TABLES")]
    assert {"raw_samples", "visit_status", "visit_results"} <= set(names)
    for name in names:
        install(PLUGIN.replace("step_counts", name))
        with pytest.raises(InputError, match=f'the table name "{name}" is taken'):
            catalog.methods()
