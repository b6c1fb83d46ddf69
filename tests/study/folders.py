"""Small study folders for the tests of loading."""

import openpyxl
from pydantic import Field

from wearable_assets.section import ModelSection, Section
from wearable_assets.study.load import load_study

SUBJECTS = "subject_id,condition\n007,stroke\nS2,control\n"


class Biomarker(ModelSection):
    cutoff_hz: float = Field(8.0, gt=0, description="The low-pass cut-off.")
    covariates: tuple[str, ...] = Field(("compensation",), description="Columns to adjust for.")
    target: str | None = Field(None, description="The scale to train on.")

    def named_scales(self):
        return (self.target,) if self.target else ()

    def named_columns(self):
        return self.covariates


SECTIONS = {"signal": Section, "recovery": Biomarker}


def write(root, files):
    """Text and bytes are written as they are, and a list of rows or a dict of sheets as a workbook."""
    for name, content in files.items():
        path = root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str | bytes):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            continue
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for title, rows in (content if isinstance(content, dict) else {"Sheet1": content}).items():
            sheet = workbook.create_sheet(title)
            for row in rows:
                sheet.append(row)
        workbook.save(path)


def load(root, files=None, recordings=(), toml="", output=None):
    files = files or {}
    has_subjects = any(name.lower().startswith("subjects.") for name in files)
    (root / "raw").mkdir(parents=True, exist_ok=True)
    write(root, ({} if has_subjects else {"subjects.csv": SUBJECTS}) | {"study.toml": toml} | files)
    write(root, dict.fromkeys(recordings, ""))
    return load_study(root, SECTIONS, output)


def claims(study):
    return {file.source_path: (*key, file.wrist) for key, visit in study.recorded.items() for file in visit.files}


def blocked(study):
    return {(problem.subject_id, problem.visit_id) for problem in study.problems if problem.blocks}


def only_message(study):
    (problem,) = study.problems
    return problem.message
