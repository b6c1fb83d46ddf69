"""The `wearable` script. Each command imports what it needs when it runs, so that the quick ones stay quick."""

import os
import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from wearable_assets.caches import collect_garbage_seldom
from wearable_assets.cli.terminal import INTERRUPTED, NOTHING_DONE, tell
from wearable_assets.errors import InputError, in_one_line
from wearable_assets.interrupts import heeding_interrupts
from wearable_assets.study.visit import VisitKey

app = typer.Typer(
    help="From raw wrist recordings to a DuckDB warehouse, trained models and a report. For research only.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

StudyFolder = Annotated[Path, typer.Argument(metavar="STUDY", help="The study's folder.")]
Output = Annotated[Path | None, typer.Option(metavar="DIR", help="The output folder. Default: STUDY/output.")]
WorkerCount = Annotated[int | None, typer.Option(min=1, metavar="N", help="Local processes. Default: one a core.")]


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


class FileFormat(StrEnum):
    parquet = "parquet"
    csv = "csv"
    xlsx = "xlsx"
    stata = "stata"
    spss = "spss"
    xpt = "xpt"


def _show_version(asked: bool) -> None:
    if asked:
        from wearable_assets.version import VERSION

        print(f"wearable-assets {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    pass


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="A new or empty folder.")] = Path("wearable-demo"),
    output: Output = None,
    workers: WorkerCount = None,
) -> None:
    """Simulate a study, refresh it, and print the results."""
    from wearable_assets.cli import refreshing

    raise typer.Exit(refreshing.demo(folder, output, workers))


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The new study's folder.")],
    preset: Annotated[str | None, typer.Option(help="Settings for a known data set: lang-harmonized.")] = None,
) -> None:
    """Write a commented study.toml and empty tables."""
    from wearable_assets.cli import preparing

    preparing.init(folder, preset)


@app.command()
def check(study: StudyFolder, output: Output = None) -> None:
    """Read settings, tables and file headers, and list every problem. Computes nothing."""
    from wearable_assets.cli import preparing

    raise typer.Exit(preparing.check(study, output))


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A device file.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Read one device file and say what it holds."""
    from wearable_assets.cli import inspecting

    inspecting.inspect(file, as_json)


@app.command()
def analyse(
    output: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the tables and the page.")],
    left: Annotated[Path | None, typer.Option(metavar="FILE", help="The left wrist's device file.")] = None,
    right: Annotated[Path | None, typer.Option(metavar="FILE", help="The right wrist's device file.")] = None,
    affected_side: Annotated[
        str | None, typer.Option(metavar="SIDE", help="left, right, or none for someone without a stroke.")
    ] = None,
    method: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Repeatable. Default: all.")] = None,
    model: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A model from export-model, to score with. Repeatable.")
    ] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="Where they were worn. Default: UTC.")] = None,
    no_page: Annotated[bool, typer.Option("--no-page", help="Write the tables only.")] = False,
) -> None:
    """Run the methods on one person's files, without a study."""
    from wearable_assets.cli import analysing

    status = analysing.analyse(
        (left, right), affected_side, method or (), model or (), timezone, output, page=not no_page
    )
    raise typer.Exit(status)


@app.command()
def refresh(
    study: StudyFolder,
    output: Output = None,
    workers: WorkerCount = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print what is stale and why, and change nothing.")
    ] = False,
    recompute: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SUBJECT/VISIT",
            help="Compute this visit anew from its files as they are now, even if some have vanished. Repeatable.",
        ),
    ] = None,
) -> None:
    """Bring the warehouse and the report up to date."""
    from wearable_assets.cli import refreshing
    from wearable_assets.engine.refresh import Options

    options = Options(workers, scheduler, afresh=[_visit(text) for text in recompute or ()])
    raise typer.Exit((refreshing.dry_run if dry_run else refreshing.refresh)(study, output, options))


@app.command()
def ui(
    study: StudyFolder,
    output: Output = None,
    port: Annotated[int, typer.Option(min=1, max=65535, metavar="N", help="The port on 127.0.0.1.")] = 3000,
) -> None:
    """Run Dagster's UI and daemon, with the nightly schedule."""
    from wearable_assets.cli import serving

    serving.serve(study, output, port)


@app.command(context_settings={"ignore_unknown_options": True})  # SQL may begin with a -- comment
def query(
    study: StudyFolder,
    sql: Annotated[str, typer.Argument(metavar="SQL", help="One SELECT.")],
    output: Output = None,
    form: Annotated[Format, typer.Option("--format", help="json is one array of objects.")] = Format.table,
) -> None:
    """Run a read-only query on the warehouse."""
    from wearable_assets.cli import querying

    querying.query(study, output, sql, form.value)


@app.command()
def report(
    study: StudyFolder,
    visit: Annotated[str | None, typer.Option(metavar="SUBJECT/VISIT", help="This visit's page.")] = None,
    serve: Annotated[bool, typer.Option("--serve", help="Serve it, with zoom down to the samples.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="The port on 127.0.0.1.")] = 8050,
    output: Output = None,
) -> None:
    """Print the path of the report, or serve it."""
    from wearable_assets.cli import reporting

    reporting.report(study, output, _visit(visit) if visit else None, port if serve else None)


@app.command()
def monitor(study: StudyFolder, output: Output = None) -> None:
    """Run the stroke alarm on watches that stream by MQTT. Prints one JSON object a line."""
    from wearable_assets.live.service import run_monitor

    run_monitor(study, output, tell)


@app.command()
def replay(
    study: StudyFolder,
    visit: Annotated[str, typer.Option(metavar="SUBJECT/VISIT", help="A visit that has been refreshed.")],
    broker: Annotated[str, typer.Option(metavar="URL", help="Such as mqtt://127.0.0.1:1883.")],
    devices: Annotated[str, typer.Option(metavar="LEFT,RIGHT", help="The ids of the two watches.")],
    speed: Annotated[float, typer.Option(metavar="N", help="How many times faster than life.")] = 1,
    output: Output = None,
) -> None:
    """Publish a stored visit as two watches would."""
    from wearable_assets.live.replay import replay as publish

    count = publish(study, output, _visit(visit), broker, [name.strip() for name in devices.split(",")], speed)
    print(f"Published {count:,} messages.")


@app.command()
def export(
    study: StudyFolder,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the files.")],
    form: Annotated[FileFormat, typer.Option("--format", help="xpt is SAS transport, version 5.")],
    table: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Repeatable. Default: the analysis tables.")
    ] = None,
    lock: Annotated[str | None, typer.Option(metavar="NAME", help="Export this lock, not the current release.")] = None,
    output: Output = None,
) -> None:
    """Write tables as files for other programs, with labels and a codebook."""
    from wearable_assets.cli import exporting

    exporting.export(study, output, folder, form.value, table or (), lock)


@app.command("export-model")
def export_model(
    study: StudyFolder,
    method: Annotated[str, typer.Argument(metavar="METHOD", help="A section of study.toml, such as recovery.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The JSON file to write.")],
    output: Output = None,
) -> None:
    """Write a trained model as JSON, to freeze it or to carry it to another study."""
    from wearable_assets.cli import keeping

    keeping.export_model(study, output, method, file)


@app.command()
def lock(
    study: StudyFolder,
    name: Annotated[str, typer.Argument(metavar="NAME", help="The lock's name, such as interim-1.")],
    output: Output = None,
) -> None:
    """Keep the current warehouse, report, settings and models for good, in output/locks/NAME."""
    from wearable_assets.cli import keeping

    keeping.lock(study, output, name)


@app.command()
def forget(
    study: StudyFolder,
    who: Annotated[str, typer.Argument(metavar="SUBJECT[/VISIT]", help="Whose data to delete.")],
    output: Output = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do it. Without this, only say what would be deleted.")] = False,
) -> None:
    """Delete a subject or a visit from the output folder, retrain, and keep them out."""
    from wearable_assets.cli import forgetting

    raise typer.Exit(forgetting.forget(study, output, who, yes))


def _visit(text: str) -> VisitKey:
    subject_id, _, visit_id = text.partition("/")
    if not subject_id or not visit_id:
        raise InputError(f'"{text}" is no visit. Write SUBJECT/VISIT, such as S001/week02.')
    return VisitKey(subject_id, visit_id)


def main() -> None:
    collect_garbage_seldom()
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with heeding_interrupts():
            app(prog_name="wearable")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(NOTHING_DONE)
    except OSError as error:
        print(
            f"{error.filename or 'The file system'}: {error.strerror or error}. Mend that and try again.",
            file=sys.stderr,
        )
        sys.exit(NOTHING_DONE)
    except Exception as error:
        if os.environ.get("WEARABLE_DEBUG"):
            raise
        cause = in_one_line(error)
        print(f"Unexpected error ({cause}). Please report it; WEARABLE_DEBUG=1 shows where it arose.", file=sys.stderr)
        sys.exit(NOTHING_DONE)
