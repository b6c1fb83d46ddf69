import os
import shutil
import sys
from pathlib import Path

import pytest

from tests.processes.commands import SCRIPTS, finished, running

pytestmark = pytest.mark.slow

CHECKOUT = Path(__file__).parents[2]
# Root without its capabilities is held to file modes like anyone else, and can still reach its own Python.
UNPRIVILEGED = ("setpriv", "--bounding-set=-all", "--inh-caps=-all") if os.geteuid() == 0 else ()
PROBE = """
import os, numba, wearable_assets.plugin
print(wearable_assets.__file__, os.access(wearable_assets.__path__[0], os.W_OK), os.access(os.environ["HOME"], os.W_OK))
"""


def test_a_user_who_can_write_neither_the_install_nor_a_home_can_refresh(first, tmp_path, monkeypatch):
    site, home, scratch = tmp_path / "site-packages", tmp_path / "home", tmp_path / "scratch"
    shutil.copytree(
        CHECKOUT / "wearable_assets", site / "wearable_assets", ignore=shutil.ignore_patterns("__pycache__")
    )
    shutil.copytree(CHECKOUT / "dbt_like_sql", site / "wearable_assets/dbt_like_sql")
    home.mkdir()
    scratch.mkdir()
    for path in (home, site, *site.rglob("*")):
        path.chmod(0o555)
    for name in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "NUMBA_CACHE_DIR", "MPLCONFIGDIR"):
        monkeypatch.delenv(name, raising=False)

    def run(*command):
        with running(*UNPRIVILEGED, *command, env={"HOME": home, "PYTHONPATH": site, "TMPDIR": scratch}, cwd=home) as p:
            result = finished(p)
        assert result.returncode == 0, result.stderr
        return result

    assert run(sys.executable, "-c", PROBE).stdout == f"{site}/wearable_assets/__init__.py False False\n"
    result = run(SCRIPTS / "wearable", "refresh", tmp_path / "study", "--workers", 2)
    assert str(home) not in result.stderr  # no library complains of it
    first.assert_done()
    assert list(scratch.iterdir()) == []
