"""[scales.NAME] in study.toml: a clinical scale of the study's own, or what the study knows of one of ours."""

import re
from collections.abc import Iterator, Mapping

from pydantic import Field

from wearable_assets.section import Section
from wearable_assets.study.columns import SCORES, SUBJECT_COLUMNS, VISIT_COLUMNS, Scale
from wearable_assets.study.spelling import squeezed


class ScaleSection(Section):
    """One scale. Its name is its column in the table of visits."""

    title: str | None = Field(None, min_length=1, description="What reports call it. Default: its name in capitals.")
    min: float = Field(0.0, description="The lowest score that is possible.")
    max: float | None = Field(None, description="The highest score that is possible.")
    mdc: float | None = Field(
        None, gt=0, description="Its minimum detectable change, in points. Default: from the patients' spread."
    )
    higher_is_better: bool | None = Field(None, description="Set false for a time, or a scale of disability.")
    control_score: float | None = Field(
        None, description="What a healthy control scores, for those who were not assessed. Default: the best score."
    )


def all_scales(declared: Mapping[str, ScaleSection]) -> dict[str, Scale]:
    """Our scales and the study's own, by column. What a section leaves out stays as we know it."""
    scales = dict(SCORES)
    for column, section in declared.items():
        title = section.title or column.upper().replace("_", " ")
        known = SCORES.get(column) or Scale(title, 0, title)
        scale = known._replace(
            name=section.title or known.name,
            lowest=section.min,
            highest=known.highest if section.max is None else section.max,
            higher_is_better=known.higher_is_better if section.higher_is_better is None else section.higher_is_better,
            mdc=section.mdc,
            control_score=section.control_score,
        )
        direction = f"{title}; {'higher' if scale.higher_is_better else 'lower'} is better"
        scales[column] = scale if column in SCORES else scale._replace(meaning=direction)
    return scales


def scale_faults(declared: Mapping[str, ScaleSection]) -> Iterator[str]:
    """What is wrong with these sections, each with its remedy."""
    taken = {squeezed(column): column for column in (*SUBJECT_COLUMNS, *VISIT_COLUMNS)}
    scales = all_scales(declared)
    for column, section in declared.items():
        scale, where = scales[column], f"scales.{column}"
        rival = taken.setdefault(squeezed(column), column)
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,29}", column):
            yield f"{where} needs another name: up to 30 small letters, digits and _, such as box_and_block."
        elif rival != column or (column not in SCORES and column in (*SUBJECT_COLUMNS, *VISIT_COLUMNS)):
            remedy = f"Write [scales.{rival}]." if rival in SCORES else "Choose another name."
            yield f"{where} has the name of the column {rival}. {remedy}"
        elif section.max is None and column not in SCORES:
            yield f"{where}.max is missing. Add the highest score that is possible."
        elif scale.lowest >= scale.highest:
            yield f"{where}.max is {scale.highest:g}, but must be above min, which is {scale.lowest:g}."
        elif scale.mdc is not None and scale.mdc >= scale.highest - scale.lowest:
            yield f"{where}.mdc is {scale.mdc:g}, which is the whole scale or more. Give it in the scale's points."
        elif scale.control_score is not None and not scale.lowest <= scale.control_score <= scale.highest:
            yield f"{where}.control_score is {scale.control_score:g}, but must lie from min to max."
