"""Epochs whose sleep, wear and temperature are known by construction, and the stages run on them."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from tests.running import Outcome, run_cohort, stack
from wearable_assets.methods.actigraphy.settings import ActigraphySettings
from wearable_assets.methods.actigraphy.stages import METHOD, NIGHTS_AND_DAYS
from wearable_assets.methods.actigraphy.tables import ACTIGRAPHY_EPOCHS
from wearable_assets.preprocess.tables import RECORDINGS, WEAR_DAYS
from wearable_assets.stages.inputs import CohortData, VisitData
from wearable_assets.study.frames import arm_scores_frame, subjects_frame, visits_frame
from wearable_assets.study.visit import Visit, VisitKey

MONDAY = date(2024, 5, 6)
EPOCH_H = 5 / 3600


@dataclass
class Wearer:
    """Awake at 50 mg and 32 °C with a restless arm, until told otherwise. Hours are local, from the first midnight."""

    hours: tuple = (10, 24 + 15)
    first_day: date = MONDAY
    zone: str = "UTC"

    def __post_init__(self):
        self.time_s = np.arange(*(self.seconds(hour) for hour in self.hours), 5)
        count = len(self.time_s)
        # Every step is 20° or more, and so it is in any average of days.
        self.angle = np.where(self.time_s % 10, 10.0, -10.0) * (1 + self.time_s % 35 / 35)
        self.enmo = np.full(count, 50.0)
        self.temperature = np.full(count, 32.0)
        self.valid = np.ones(count, bool)
        self.recorded = np.ones(count, bool)

    def seconds(self, hour):
        midnight = datetime.combine(self.first_day, time(), ZoneInfo(self.zone))
        return round((midnight + timedelta(hours=hour)).timestamp())

    def during(self, start_h, end_h):
        return (self.time_s >= self.seconds(start_h)) & (self.time_s < self.seconds(end_h))

    def rests(self, start_h, end_h):
        """Holds one posture. GGIR's bout begins one epoch earlier, and its length is that of the rest."""
        self.angle[self.during(start_h, end_h)] = 60.0
        return self.moves(start_h, end_h, 2.0)

    def sleeps_nightly(self, start_h=23, end_h=31):
        for day in range(int(self.hours[1] // 24)):
            self.rests(24 * day + start_h, 24 * day + end_h)
        return self

    def moves(self, start_h, end_h, enmo_mg):
        self.enmo[self.during(start_h, end_h)] = enmo_mg
        return self

    def takes_off(self, start_h, end_h):
        self.valid[self.during(start_h, end_h)] = False
        self.angle[self.during(start_h, end_h)] = -90.0
        return self.moves(start_h, end_h, 0.0).reads(start_h, end_h, 21.0)

    def records_nothing(self, start_h, end_h):
        self.recorded[self.during(start_h, end_h)] = False
        return self

    def reads(self, start_h, end_h, temperature_c):
        self.temperature[self.during(start_h, end_h)] = temperature_c
        return self

    def follows(self, temperature_at):
        """Each quarter hour reads `temperature_at` its starting hour."""
        self.temperature = temperature_at((self.time_s // 900 * 900 - self.seconds(0)) / 3600)
        return self

    def epochs(self, wrist="left"):
        columns = {
            "wrist": wrist,
            "time": self.time_s * 1_000_000,
            "enmo_mg": self.enmo,
            "angle_z_deg": self.angle,
            "temperature_c": self.temperature,
            "valid": self.valid,
        }
        return ACTIGRAPHY_EPOCHS.rows(dict.fromkeys(ACTIGRAPHY_EPOCHS.schema) | columns).frame.filter(self.recorded)

    def results(self, in_bed_h=(), **settings):
        """`in_bed_h` is the diary, as pairs of hours."""
        diary = [tuple(datetime.fromtimestamp(self.seconds(hour), UTC) for hour in entry) for entry in in_bed_h]
        return from_epochs(self.epochs(), self.zone, diary=diary, **settings)


def a_week():
    """Monday 10:00 to the next Tuesday 10:00: seven valid days and eight nights from 23:00 to 07:00."""
    return Wearer((10, 8 * 24 + 10)).sleeps_nightly()


def from_epochs(epochs, zone="UTC", clock_known=True, diary=(), **settings):
    files = [
        dict.fromkeys(RECORDINGS.schema) | {"wrist": wrist, "clock_known": clock_known}
        for wrist in epochs["wrist"].unique()
    ]
    outcome = Outcome({"actigraphy_epochs": epochs, "recordings": RECORDINGS.rows(files).frame})
    data = VisitData(
        Visit(VisitKey("S1", "v1"), zone, sleep_diary=tuple(diary)), outcome.tables | {"wear_days": WEAR_DAYS.empty()}
    )
    outcome.run(NIGHTS_AND_DAYS, data, ActigraphySettings(**settings))
    return outcome


def features_of(outcome):
    return dict(outcome["actigraphy_wrist_features"].select("feature", "value").iter_rows())


def study_of(outcomes, subjects=None, **settings):
    """The cohort stage on {subject_id: outcome}, one visit each, with the clinical tables among its tables."""
    by_key = {VisitKey(subject, "v1"): outcome for subject, outcome in outcomes.items()}
    people = subjects_frame({"subject_id": s, "condition": "stroke", **(subjects or {}).get(s, {})} for s in outcomes)
    visits = visits_frame(key._asdict() for key in by_key)
    skipped = {key: outcome.skipped for key, outcome in by_key.items() if outcome.skipped}
    tables = stack(by_key) | {"subjects": people, "visits": visits}
    return run_cohort(
        METHOD,
        ActigraphySettings(**settings),
        tables,
        lambda sources: CohortData(people, visits, arm_scores_frame([]), sources, skipped),
    )


def row(frame, **where):
    return frame.filter(**where).row(0, named=True) if where else frame.row(0, named=True)
