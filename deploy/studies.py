"""The studies of this deployment: each folder of `WEARABLE_STUDIES` that has a study.toml."""

import os
from pathlib import Path

import dagster as dg

from wearable_assets import build_definitions

folders = sorted(path.parent for path in Path(os.environ["WEARABLE_STUDIES"]).glob("*/study.toml"))
defs = dg.Definitions.merge(dg.Definitions(), dg.Definitions(), *map(build_definitions, folders))
