"""A tally of the rows that one pass over a file left out or mended, for its warnings."""

from collections import Counter
from dataclasses import dataclass, field

from wearable_assets.samples import IntArray

UNREADABLE = "they cannot be read"
BLANK = "their acceleration is blank"
ZEROS = "they are 0,0,0, which means no data"
STRAY_TIME = "their time is far from that of the rows around them"
REPEATED = "their time repeats an earlier row's"
OVERLAPPING = "the device's clock stepped back over them"
LATE = "they come too far out of order"


@dataclass
class Losses:
    """`place` is what the file's rows are called: a line of text or a row of Parquet."""

    place: str = "line"
    counts: Counter[str] = field(default_factory=Counter)
    first_places: dict[str, int] = field(default_factory=dict)
    destroyed_rows: int = 0
    notes: dict[str, str] = field(default_factory=dict)

    def add(self, why: str, places: IntArray) -> None:
        """Count the rows at these places as left out."""
        if len(places):
            self.counts[why] += len(places)
            self.first_places.setdefault(why, int(places.min()))

    def note(self, topic: str, sentence: str) -> None:
        """Keep the first sentence on each topic."""
        self.notes.setdefault(topic, sentence)

    def sentences(self) -> list[str]:
        """The warnings."""
        left_out = [
            f"Left out {count:,} {'row' if count == 1 else 'rows'}, the first at {self.place} "
            f"{self.first_places[why]:,}: {why}."
            for why, count in sorted(self.counts.items())
        ]
        return [*left_out, *self.notes.values()]
