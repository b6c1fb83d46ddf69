"""`wearable report`."""

import json
import mimetypes
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from pathlib import Path

from wearable_assets.cli.local_server import NOT_FOUND, Answer, LocalServer
from wearable_assets.engine.reporting import page_of, report_token
from wearable_assets.engine.samples import LONGEST_S, samples_between
from wearable_assets.errors import InputError
from wearable_assets.samples import WRISTS
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.releases import open_warehouse
from wearable_assets.study.spelling import did_you_mean
from wearable_assets.study.visit import VisitKey


def report(study: Path, output: Path | None, key: VisitKey | None, port: int | None) -> None:
    """Prints where the front page or a visit's page lies. With a port, serves the report until it is stopped."""
    folder, page = OutputFolder.of(study, output), f"{page_of(key).name}.html" if key else "index.html"
    with open_warehouse(folder) as warehouse:
        known = list(map("/".join, warehouse.sql("SELECT subject_id, visit_id FROM visits").fetchall()))
    if key and str(key) not in known:
        raise InputError(f"The last refresh saw no visit {key}.{did_you_mean(str(key), known) or ' See visit_status.'}")
    if not (folder.reports / page).exists():
        from wearable_assets.engine.reading import write_stored_visit_page

        if key is None:
            raise InputError(f"{folder.reports} has no report yet. Run `wearable refresh` first.")
        write_stored_visit_page(study, output, key)
    if port is None:
        print(folder.reports / page)
        return
    with report_server(study, folder, port) as server, suppress(KeyboardInterrupt):
        print(f"The report is at {server.url}{page}. Ctrl-C stops it.", flush=True)
        server.serve_forever()


def report_server(study: Path, output: OutputFolder, port: int) -> LocalServer:
    return LocalServer(port, partial(_answer, study, output))


def _answer(study: Path, output: OutputFolder, path: str, query: dict[str, str]) -> Answer:
    if query.get("study", report_token(output)) != report_token(output):
        return Answer(b"This link is to another study's report. Serve that one.", status=HTTPStatus.NOT_FOUND)
    if path == "/samples":
        return _samples(study, output, query)
    with suppress(OSError, ValueError):
        file = (output.reports / (path.lstrip("/") or "index.html")).resolve()
        if file.is_relative_to(output.reports.resolve()) and not file.name.startswith("."):
            served = b"const SAMPLES_ARE_SERVED = true;\n" if path == "/assets/release.js" else b""
            return Answer(file.read_bytes() + served, mimetypes.guess_type(file)[0] or "application/octet-stream")
    return NOT_FOUND


def _samples(study: Path, output: OutputFolder, query: dict[str, str]) -> Answer:
    try:
        key, wrist = VisitKey(query["subject"], query["visit"]), WRISTS[WRISTS.index(query["wrist"])]
        start_s, end_s = float(query["start"]), float(query["end"])
    except (KeyError, ValueError):
        return Answer(b"Give subject, visit, wrist, start and end.", status=HTTPStatus.BAD_REQUEST)
    if not (0 <= end_s - start_s <= LONGEST_S and abs(start_s) < 1e11):
        return Answer(b"Ask for three hours at most.", status=HTTPStatus.BAD_REQUEST)
    try:
        found = samples_between(study, output, key, wrist, start_s, end_s)
    except (InputError, OSError) as error:
        found = {name: [] for name in "txyz"} | {"note": str(error)}
    return Answer(json.dumps(found).encode(), "application/json")
