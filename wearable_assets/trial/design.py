"""Who is in the trial, and whether [trial] fits the study."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from wearable_assets.errors import InputError
from wearable_assets.study.findings import Problem
from wearable_assets.study.load import Study
from wearable_assets.study.settings import Settings
from wearable_assets.study.spelling import KnownIds, did_you_mean, squeezed
from wearable_assets.study.toml_file import FILE_NAME
from wearable_assets.trial.endpoints import WEARABLE_ENDPOINTS, possible_endpoints
from wearable_assets.trial.settings import NAME, TrialSettings

_TELLING_GROUP = 4  # randomisation hardly ever gives two groups of this size, each with one arm


def trial_of(settings: Settings) -> TrialSettings | None:
    """The study's [trial], unless it has none or an empty one."""
    section = settings.sections.get(NAME)
    return section if isinstance(section, TrialSettings) and section.is_set_up else None


def enrolled(subjects: pl.DataFrame, trial: TrialSettings) -> pl.DataFrame:
    """The subjects of the trial's cohorts, without healthy controls who have no arm, and with `randomised`.

    A trial may withhold all arms until it is unblinded. Everyone then counts as randomised.
    """
    has_arm = pl.col("treatment_arm").is_not_null()
    chosen = subjects.filter(
        pl.lit(True) if trial.cohorts is None else pl.col("cohort").is_in(trial.cohorts),
        has_arm | pl.col("condition").ne_missing("control"),
    )
    return chosen.select("subject_id", "treatment_arm", randomised=has_arm | ~has_arm.any())


def reference_among(arms: pl.Series, trial: TrialSettings) -> str | None:
    """The reference arm as the subjects spell it, if any of them is in it."""
    wanted = (trial.reference_arm or "").casefold()
    return next((arm for arm in arms.drop_nulls() if arm.casefold() == wanted), None)


def with_trial_checked(study: Study) -> Study:
    """The study with the problems of its [trial]. Raises `InputError` for one that must stop a refresh."""
    trial = study.settings.sections.get(NAME)
    if not isinstance(trial, TrialSettings):
        return study
    if faults := [*_unknown_endpoints(study.settings, trial), *_unblinding(study, trial)]:
        raise InputError("\n".join(f"{FILE_NAME}: {fault}" for fault in faults))
    found = (replace(problem, message=f"{FILE_NAME}: {problem.message}") for problem in _problems(study, trial))
    return replace(study, problems=(*study.problems, *found))


def _unknown_endpoints(settings: Settings, trial: TrialSettings) -> Iterator[str]:
    known = possible_endpoints(settings)
    own = {name.casefold() for name in (*settings.tables.visits.keep, *settings.tables.subjects.keep, *settings.scales)}
    measured = [name for name in trial.covariates if name in WEARABLE_ENDPOINTS]
    for setting, names in (("endpoints", trial.endpoints), ("covariates", measured)):
        for name in names:
            if name not in known:
                hint = did_you_mean(name, known) or f" Choose from {', '.join(known)}, or describe it under [scales]."
                yield f'trial.{setting} names "{name}", which is no endpoint.{hint}'
            elif name in WEARABLE_ENDPOINTS and name in own:
                yield f'trial.{setting} names "{name}", which is both our result and a column of yours. Rename yours.'
            elif off := [method for method in known[name].methods if method not in settings.sections]:
                yield f'trial.{setting} names "{name}", which needs the method {off[0]}. Add the line [{off[0]}].'


def _unblinding(study: Study, trial: TrialSettings) -> Iterator[str]:
    """The methods give figures by cohort, and by the columns that their settings name. None may stand for the arm."""
    if not trial.blinded:
        return
    remedy = "so its figures would compare the arms of a blinded trial"
    people = study.subjects.drop_nulls("treatment_arm")
    columns = {squeezed(column): column for column in people.columns}
    if _tells_the_arm(people, "cohort"):
        yield f"each cohort has one treatment_arm, {remedy}. Put the arms in one cohort, or set trial.blinded = false."
    for method, section in study.settings.sections.items():
        for name in getattr(section, "named_columns", tuple)() if method != NAME else ():
            column = columns.get(squeezed(name))
            if column == "treatment_arm" or (column and _tells_the_arm(people, column)):
                yield f'[{method}] names "{name}", which tells the arm, {remedy}. Remove it until unblinding.'


def _tells_the_arm(people: pl.DataFrame, column: str) -> bool:
    arm = pl.col("treatment_arm")
    groups = people.group_by(pl.col(column).alias("group")).agg(arm.first(), arms=arm.n_unique(), size=pl.len())
    large = groups.filter(pl.col("size") >= _TELLING_GROUP)
    return bool((groups["arms"] == 1).all()) and large["treatment_arm"].n_unique() > 1


def _problems(study: Study, trial: TrialSettings) -> Iterator[Problem]:
    """What is missing so far may still come, so only what the tables contradict is a problem."""
    if not trial.is_set_up:
        return
    people = enrolled(study.subjects, trial)
    arms = sorted(people["treatment_arm"].drop_nulls().unique())
    if not trial.blinded and len(arms) < 2:
        yield Problem("trial.blinded is false, but the subjects do not have two arms in the column treatment_arm.")
    elif len(arms) > 1 and trial.reference_arm and not reference_among(people["treatment_arm"], trial):
        hint = did_you_mean(trial.reference_arm, arms) or f" The arms are {', '.join(arms[:20])}."
        yield Problem(f'trial.reference_arm is "{trial.reference_arm}", which is nobody\'s treatment_arm.{hint}')

    seen = set(study.visits.join(people, on="subject_id", how="semi")["visit_id"])
    unplanned = KnownIds(seen - trial.schedule_weeks.keys())
    if seen and trial.baseline and trial.baseline not in seen:
        hint = unplanned.hint(trial.baseline) or f" The visits are {', '.join(sorted(seen)[:20])}."
        yield Problem(f'the baseline of [trial] is "{trial.baseline}", but no participant has such a visit.{hint}')
    unseen = [visit for visit in trial.schedule_weeks if visit not in seen and visit != trial.baseline]
    passed = max((trial.schedule_weeks[visit] for visit in seen & trial.schedule_weeks.keys()), default=None)
    for visit in unseen:
        is_past = passed is not None and trial.schedule_weeks[visit] < passed
        if unplanned.ids or is_past:
            others = f" Not in the schedule, and so not analysed: {', '.join(sorted(unplanned.ids)[:20])}."
            yield Problem(
                f'trial.schedule_weeks has "{visit}", but no participant has such a visit.'
                + (others if unplanned.ids else ""),
                is_warning=not (unplanned.lookalikes(visit) or (is_past and unplanned.ids)),
            )

    for name in trial.endpoints:
        if name in study.visits.columns and not study.visits[name].dtype.is_numeric():
            yield Problem(f'trial.endpoints names "{name}", which holds text. An endpoint must be a number.')
