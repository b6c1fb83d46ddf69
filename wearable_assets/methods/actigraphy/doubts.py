"""What a visit's status says about its sleep, where the numbers alone would mislead."""

from collections.abc import Iterator, Mapping, Sequence

from wearable_assets.methods.actigraphy.rests import Rest
from wearable_assets.methods.actigraphy.series import EpochSeries
from wearable_assets.methods.actigraphy.settings import SleepSettings
from wearable_assets.methods.actigraphy.sleep import Night, Sleep
from wearable_assets.samples import Wrist
from wearable_assets.stages.stage import Note

# Left out of a night, this share of its sleep is worth a warning: 72 minutes beside 8 hours.
_NOTABLE_SHARE = 0.15
_ASK_FOR_DIARY = "Give the times in bed in sleep_diary.csv."


def sleep_doubts(series: EpochSeries, sleep: Sleep, diary: Sequence[Rest], settings: SleepSettings) -> dict[str, int]:
    """Each doubt about one wrist's sleep, as the end of a sentence, with the number of nights that it concerns."""
    standard, nights = settings.rules == "standard", sleep.nights
    remedy = _ASK_FOR_DIARY
    if not standard:
        remedy = f'The rules "{settings.rules}" take one rest from noon to noon, and do not read sleep_diary.csv.'
    limit_h = f"{settings.max_sleep_period_h:g} hours"
    too_long = [night.guider.source == "diary" for night in nights if night.reason == "too_long"]
    by_angle = [night for night in nights if night.reason in (None, "too_short") and night.guider.source != "diary"]
    diary_is_read = standard and any(entry.count(series.recorded) for entry in diary)
    unread = (
        "has no time within the recording. Check its dates"
        if standard
        else f'is not read under the rules "{settings.rules}"'
    )
    found = {
        f"the arm rests for over {limit_h}, so sleep cannot be told from rest by day, and the night is not valid. "
        f"{remedy}": too_long.count(False),
        f"sleep_diary.csv gives a sleep period of over {limit_h}, so the night is not valid. Correct it, or raise "
        "max_sleep_period_h.": too_long.count(True),
        f"a second long rest is left out of sleep_h; sleep_nights.other_sleep_h has it. {remedy}": sum(
            map(_leaves_much_out, by_angle)
        ),
        "the wearer was up for most of the time in bed that sleep_diary.csv gives, so the arm's angle guides instead. "
        "Check the diary's times.": sum(night.guider.overrules_diary for night in nights),
        f"sleep_diary.csv is no guide, as it {unread}.": len(nights) if diary and not diary_is_read else 0,
    }
    return {doubt: count for doubt, count in found.items() if count}


def doubt_notes(doubts: Mapping[Wrist, Mapping[str, int]]) -> Iterator[Note]:
    """They are warnings when every wrist has a doubt. A paretic arm rests by day, and the other speaks for it."""
    for doubt in dict.fromkeys(doubt for own in doubts.values() for doubt in own):
        counts = {wrist: own[doubt] for wrist, own in doubts.items() if doubt in own}
        where = " and ".join(
            f"{count} night{'s' * (count > 1)} of the {wrist} wrist" for wrist, count in counts.items()
        )
        yield Note(f"Actigraphy: in {where}, {doubt}", warning=all(doubts.values()))


def _leaves_much_out(night: Night) -> bool:
    asleep = int((night.sleep_bouts[:, 1] - night.sleep_bouts[:, 0]).sum())
    return night.other_sleep > _NOTABLE_SHARE * asleep
