"""What a page is made of. All text here is plain text: the template escapes it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import polars as pl

from wearable_assets.reports.charts import Courses, Timeline

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart for colour-blind readers. They are also the default cycle.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#777777",
)
WRIST_COLOURS = {"left": BLUE, "right": ORANGE}
MET, NOT_MET, UNDECIDED = "met", "not met", "too few subjects to tell"


@dataclass(frozen=True)
class Text:
    """A paragraph. A caution is set off from the rest."""

    text: str
    caution: bool = False


@dataclass(frozen=True)
class Conclusion:
    """What a page's figures come to, in a plain sentence or two. The front page repeats it, with the verdicts."""

    text: str


@dataclass(frozen=True)
class Verdict:
    """A claim, judged by whether the whole 95% interval of its figure lies on the right side of a criterion.

    claim: what would be true if the criterion is met, such as "The biomarker agrees with ARAT".
    measure: the figure's name, with its unit and cohort.
    rows: the figure's row of `validation_metrics`, or any frame with its `value`, `ci_low`, `ci_high`, `n` and `note`.
        It is empty if there is no such figure.
    setting, source: where study.toml sets the criterion, as "section.key", and the literature behind its default.
    at_least, at_most: the criterion. With both, the figure must lie between them.
    """

    claim: str
    measure: str
    rows: pl.DataFrame
    setting: str
    source: str
    at_least: float | None = None
    at_most: float | None = None

    def __post_init__(self) -> None:
        if len(self.rows) > 1 or (self.at_least is None and self.at_most is None):
            raise ValueError(f'The verdict "{self.claim}" needs a criterion, and at most one row to judge.')

    @property
    def row(self) -> dict[str, Any]:
        empty = dict.fromkeys(("value", "ci_low", "ci_high", "n", "note"))
        return empty | (self.rows.fill_nan(None).row(0, named=True) if len(self.rows) else {})

    @property
    def outcome(self) -> str:
        """MET, NOT_MET or UNDECIDED. An end of the interval that is null is open."""
        row = self.row
        low, least = (-math.inf if end is None else end for end in (row["ci_low"], self.at_least))
        high, most = (math.inf if end is None else end for end in (row["ci_high"], self.at_most))
        if row["value"] is None:
            return UNDECIDED
        if least <= low and high <= most:
            return MET
        return NOT_MET if high < least or low > most else UNDECIDED


@dataclass(frozen=True)
class Listing:
    """A table. The frame's column names are its headings; floats show three significant digits, and null a dash.

    A column named `Note` becomes footnotes. Ids in a column named `Subject` link to their pages, and so do those in a
    column named `Visit` beside it. A visit's instants link to that moment of its signal. Where the table is wider than
    the screen, each row becomes a card, so that no column is out of sight.

    filters: the columns by whose values a reader can choose rows. Any long table can be sorted and searched.
    most_rows: those beyond are left to the warehouse.
    """

    caption: str
    frame: pl.DataFrame
    filters: Sequence[str] = ()
    most_rows: int = 1000


@dataclass(frozen=True)
class MetricListing:
    """Rows of `validation_metrics`, shown with interval, n and the published figure, or why they are not estimable.

    labels: the metrics to show, in order, each with a label that has its unit.
    rows: the rows to take them from. Cohort, subgroup and operating point show where they tell rows apart.
    """

    caption: str
    labels: Sequence[tuple[str, str]]
    rows: pl.DataFrame


@dataclass(frozen=True)
class Plot:
    """A figure. `draw` fills an empty Matplotlib figure; the caption says how to read it.

    name: unique within its page; letters, digits and hyphens, never users' text.
    main: whether it is the page's one main figure, which Dagster also shows on the method's asset.
    """

    name: str
    caption: str
    draw: Callable[["Figure"], None]
    size_in: tuple[float, float] = (8.0, 3.6)
    main: bool = False


@dataclass(frozen=True)
class Link:
    """`page` is a path within the report, or the ids of a subject or a visit."""

    label: str
    page: str | tuple[str, ...]


@dataclass(frozen=True)
class Links:
    """A line of links after a few words."""

    label: str
    links: Sequence[Link]


@dataclass(frozen=True)
class Facts:
    """Values by name, in a line. Those that are None are left out."""

    values: Mapping[str, object]


@dataclass(frozen=True)
class Notice:
    """Something that needs attention, what to do about it, and where to look."""

    title: str
    remedy: str
    links: Sequence[Link] = ()


@dataclass(frozen=True)
class Summary:
    """What the front page says of another page. `outcomes` are its verdicts, as (claim, outcome)."""

    title: str
    page: str
    conclusion: str
    outcomes: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True)
class GridCell:
    """A visit in the picture of the study. `worn_share` is of the time from its first sample to its last."""

    visit_id: str
    state: str
    label: str
    worn_share: float | None


@dataclass(frozen=True)
class Grid:
    """One cohort's subjects against their visits. `rows` has each subject's cells, by column."""

    cohort: str
    columns: Sequence[str]
    rows: Mapping[str, Mapping[str, GridCell]]


@dataclass(frozen=True)
class Grids:
    """The picture of the study. `states` has the sign and the meaning of each state that a cell can have."""

    grids: Sequence[Grid]
    states: Mapping[str, tuple[str, str]]


Block = (Text | Conclusion | Verdict | Listing | MetricListing | Plot) | (
    Links | Facts | Notice | Summary | Grids | Timeline | Courses
)


@dataclass(frozen=True)
class Chapter:
    """A heading and what stands under it. A folded one shows only its heading until it is opened."""

    title: str
    blocks: Sequence[Block]
    folded: bool = False
