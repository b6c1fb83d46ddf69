import subprocess
import sys
from pathlib import Path

import pytest

from tests.browser import open_report_pages
from tests.processes.commands import wearable
from tests.studies import tiny_study

pytestmark = pytest.mark.slow

EXAMPLE = Path(__file__).parents[2] / "examples/gmac"
ASSETS = """
import sys, wearable_assets.plugin
assert "dagster" not in sys.modules
print(*(spec.key.to_user_string() for spec in wearable_assets.build_definitions(sys.argv[1]).resolve_all_asset_specs()))
"""


def test_once_it_is_installed_a_study_has_its_section_asset_table_and_page(tmp_path, monkeypatch):
    site = tmp_path / "site-packages"
    subprocess.run(
        ["uv", "pip", "install", "--python", sys.executable, "--no-deps", "--target", site, EXAMPLE], check=True
    )
    monkeypatch.setenv("PYTHONPATH", str(site))

    assert wearable("init", tmp_path / "new").returncode == 0
    assert '# forearm_axis = "x"' in (tmp_path / "new/study.toml").read_text().partition("\n[gmac]\n")[2]

    study = tiny_study(tmp_path / "study", sections=("gmac",))
    assert "tiny/gmac_seconds" in subprocess.check_output([sys.executable, "-c", ASSETS, study.root], text=True).split()

    result = wearable("refresh", study.root, "--workers", 1)
    assert result.returncode == 0, result.stderr
    columns = study.rows("SELECT column_name FROM data_dictionary WHERE table_name = 'gmac_seconds' ORDER BY position")
    assert [name for (name,) in columns] == ["subject_id", "visit_id", "wrist", "time", "used"]
    assert study.rows("SELECT count(*) FROM gmac_seconds GROUP BY subject_id, wrist") == [(18 * 60,)] * 6

    page = study.output / "reports/gmac.html"
    result = wearable("report", study.root, "--visit", "S001/week01")
    assert result.returncode == 0, result.stderr
    visit_page = Path(result.stdout.strip())
    assert open_report_pages([page, visit_page])[page] == 1
    assert "Functional arm use (GMAC)" in visit_page.read_text()
