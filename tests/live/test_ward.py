"""The ward on a made-up clock, with no broker."""

import pickle
from datetime import timedelta

import numpy as np
import pytest

from tests.cli.conftest import command  # noqa: F401
from tests.live.wards import START, WATCHES, in_turn, messages, samples, stored_alarms, ward_study
from wearable_assets.live.events import written
from wearable_assets.live.messages import MOST_BYTES
from wearable_assets.live.page import write_ward_page
from wearable_assets.live.roster import Roster
from wearable_assets.live.troubles import Troubles
from wearable_assets.live.ward import Ward

START_US, S = round(START.timestamp() * 1e6), 1_000_000


class Night:
    """Drives a ward as the monitor's loop does."""

    def __init__(self, study):
        self.study, self.now_us, self.alarms, self.events = study, START_US, [], []
        (study.output / "live").mkdir(parents=True)
        Roster.load(study.root, None).project.output.create()
        self.restart()

    def restart(self):
        troubles = Troubles(self.study.output / "live/troubles.json", self.events.append)
        self.ward = Ward(self.study.root, Roster.load(self.study.root, None), troubles, self.now_us)

    def hear(self, sent=(), after_s=5):
        self.now_us += round(after_s * S)
        self.ward.follow_study(self.now_us)
        self.ward.receive(sent, self.now_us)
        while True:
            raised = self.ward.test((START_US, self.now_us), self.now_us, [])
            self.alarms += [(written(alarm.test.time_us, "UTC"), alarm.test.weaker_side) for _, alarm in raised]
            if not self.ward.is_behind:
                break
        self.ward.look_for_troubles(self.now_us)

    def hear_all(self, sent, at_once=24):
        for first in range(0, len(sent), at_once):
            self.hear(sent[first : first + at_once], 2.5 * at_once)
        self.hear(after_s=100)

    def told(self):
        events, self.events[:] = [event.name for event in self.events], []
        return events


@pytest.fixture
def night(tmp_path):
    return Night(ward_study(tmp_path))


def shuffled(sent):
    """Each message up to 30 places late, a tenth twice, and a few an hour late."""
    rng = np.random.default_rng(0)
    sent = [*sent, *(sent[place] for place in range(0, len(sent), 10))]
    places = np.append(np.arange(len(sent) * 10 // 11), np.arange(0, len(sent) * 10 // 11, 10))[: len(sent)]
    delays = rng.uniform(0, 30, len(places)) + 1440 * (rng.random(len(places)) < 0.002)
    return [sent[place] for place in np.argsort(places + delays)]


def test_the_alarms_of_a_calm_stream_are_those_of_the_next_refresh(night):
    night.hear_all(in_turn(messages("left", "l1"), messages("right", "r1", tizen=True)))
    assert [side for _, side in night.alarms] == ["left", "left"]
    assert (START + timedelta(minutes=30)).isoformat() < night.alarms[0][0] <= (START + timedelta(hours=1)).isoformat()
    assert night.alarms == stored_alarms(night.study)
    write_ward_page(night.ward, night.now_us)
    page = night.ward.live.page.read_text()
    assert all(
        text in page for text in ("Bed 4: P1/stay", "the left arm is weaker", "battery 81%", "no medical device")
    )


@pytest.mark.slow
@pytest.mark.parametrize("case", ["shuffled", "late wrist", "new watch"])
def test_and_so_are_those_of_a_troubled_one(night, case):
    left, right = messages("left", "l1", tizen=True), messages("right", "r1")
    if case == "new watch":
        night.study.append("watches.csv", f"l2,P1,stay,left,{START + timedelta(minutes=50)},,4\n")
        left = [*left[:590], *[b"[]"] * 20, *messages("left", "l2")[610:]]
    sent = {"shuffled": shuffled(in_turn(left, right)), "late wrist": [*right, *left]}.get(case, in_turn(left, right))
    night.hear_all(sent[:1500])
    night.restart()
    night.hear_all(sent[1500:])
    assert len(night.alarms) >= 2
    assert night.alarms == stored_alarms(night.study)
    lost = 20 * 125 if case == "new watch" else 0
    assert night.study.rows("SELECT count(*) FROM raw_samples") == [(2 * len(samples("left")) - lost,)]


def test_each_trouble_is_told_once_even_across_a_restart_and_so_is_its_end(night):
    left, right = messages("left", "l1"), messages("right", "r1")
    night.hear([left[0], right[0]])
    night.hear([left[70]], after_s=350)
    night.restart()
    night.hear([left[130]], after_s=301)
    assert [(event.name, event.facts) for event in night.events] == [("silent", {"wrist": "right"})]
    night.hear([right[131]])
    assert night.told() == ["silent", "resumed"]

    night.hear([left[1000], left[1001], right[160]], after_s=150)
    night.hear([left[161]])
    assert night.told() == ["clock_off", "clock_right"]

    night.hear(messages("left", "l9")[162:164])
    night.study.append("watches.csv", f"l9,P1,stay,left,{START + timedelta(seconds=800)},,\n")
    night.hear()
    assert night.told() == ["unknown_device", "known_device"]


def test_a_row_that_is_typed_in_late_still_gets_the_watchs_samples(tmp_path):
    night = Night(ward_study(tmp_path, watches=WATCHES.splitlines()[0]))
    night.hear(in_turn(messages("left", "l1")[:20], messages("right", "r1")[:20]))
    (tmp_path / "watches.csv").write_text(WATCHES)
    night.hear()
    night.study.publish()
    assert night.study.rows("SELECT count(*) FROM raw_samples") == [(2 * 20 * 125,)]


def test_bad_messages_are_counted_and_dropped(night):
    good = messages("left", "l1")[0]
    flood = [good + b" " * number for number in range(1, 600)]
    night.hear([good, good, b"\xff{", b'[{"ts":1}]', good.ljust(MOST_BYTES + 1), *flood, messages("right", "r1")[0]])
    assert night.ward.dropped == {"repeated": 1, "malformed": 2, "oversized": 1, "flooding": 120}
    assert night.ward.heard[("P1", "stay"), "right"].received_us == night.now_us


def test_what_a_bed_holds_does_not_grow_with_the_stay(night):
    sent, sizes = in_turn(messages("left", "l1"), messages("right", "r1")), []
    for part in (sent[:400], sent[400:1600]):
        night.hear_all(part)
        sizes.append(len(pickle.dumps(night.ward.beds["P1", "stay"]._feed)))
    assert sizes[1] < 1.1 * sizes[0]


@pytest.mark.slow
def test_a_forgotten_patient_is_erased_and_stays_out_while_the_watches_send(night, command):  # noqa: F811
    sent = in_turn(messages("left", "l1"), messages("right", "r1"))
    night.hear(sent[:40])
    write_ward_page(night.ward, night.now_us)
    assert command("forget", night.study.root, "P1", "--yes").status == 0
    night.hear(sent[40:80], after_s=600)
    write_ward_page(night.ward, night.now_us)
    files = [path for path in (night.study.output / "live").rglob("*") if path.is_file()]
    assert [path for path in files if b"P1" in path.read_bytes() or path.suffix == ".gz"] == []
