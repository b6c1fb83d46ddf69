"""`wearable analyse`."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from wearable_assets import api
from wearable_assets.cli.progress import TerminalProgress
from wearable_assets.cli.terminal import DONE, FAILED_IN_PART, aligned, tell
from wearable_assets.engine.compiling import announce_compiling
from wearable_assets.errors import InputError
from wearable_assets.store.atomic import replacing
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.models import ModelFile

_MARK = {"written_by": "wearable analyse"}


def analyse(
    wrists: Sequence[Path | None],
    affected_side: str | None,
    methods: Sequence[str],
    model_files: Sequence[Path],
    timezone: str | None,
    output: Path,
    *,
    page: bool,
) -> int:
    if output.is_file() or OutputFolder(output).format_file.exists():
        raise InputError(f"{output} is a file, or a study's output folder. Give another folder with --output.")
    models: dict[str, Path] = {}
    for path in model_files:
        if models.setdefault(method := ModelFile.read(path).model.method, path) != path:
            raise InputError(f"{models[method]} and {path} are both models of {method}. Give one of them.")
    with TerminalProgress() as progress:
        announce_compiling(progress)
    left, right = (path and api.read_recording(path, timezone) for path in wrists)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the status has them
        result = api.analyse(left, right, affected_side, [*methods, *models] if methods else None, models=models)  # type: ignore[arg-type]

    earlier = [path for path in output.glob("*.parquet") if _is_ours(path)]
    for path in [*earlier, output / "index.html"] if earlier else ():  # or they would pass for this call's results
        path.unlink(missing_ok=True)
    for name, frame in result.items():
        with replacing(output / f"{name}.parquet") as path:
            frame.write_parquet(path, metadata=_MARK)
    if len(result.headline):
        print(*aligned(("Method", "Result", "Value"), result.headline.rows(), (False, False, True)), "", sep="\n")
    print(f"Tables: {output / 'TABLE.parquet'}", flush=True)
    if page:
        print(f"Page:   {result.write_page(output)}", flush=True)
    for line in result.status.lines():
        if line != "ok":
            tell(line)
    return FAILED_IN_PART if result.status.failed else DONE


def _is_ours(path: Path) -> bool:
    try:
        return _MARK.items() <= pl.read_parquet_metadata(path).items()
    except (OSError, pl.exceptions.PolarsError):
        return False
