"""How time and memory grow with the length of a recording, the workers and the visits."""

from collections.abc import Iterator

from benchmarks import studies
from benchmarks.bench import COHORT, VISITS, Bench, Refresh, afresh
from benchmarks.findings import Finding, Target, runs_table, shares_table


def memory(bench: Bench) -> Iterator[Finding]:
    """One worker and every method, on both wrists at 100 Hz for 7 and for 70 days, from Axivity files."""
    plans = {days: studies.one_visit(24 * days, studies.EVERY_METHOD, "cwa", 100.0) for days in (7, 70)}
    short, long = (afresh(bench.study(f"days-{days}", plan), workers=1) for days, plan in plans.items())
    yield runs_table({"7 days": short, "70 days": long})
    yield shares_table(long)
    yield Target("A worker's peak memory, 7 days at 100 Hz", short.worker_mb, "at most", 600, "{:.0f} MB")
    growth = long.worker_mb / short.worker_mb
    yield Target("The same at 70 days, over that", growth, "at most", 1.2, "{:.2f}×")


def workers(bench: Bench) -> Iterator[Finding]:
    """One worker against two: the recovery method on 48 visits of 24 hours."""
    plan = studies.rehabilitation(48, 24, ["recovery"], chronic=False)
    study = bench.study("workers", plan)
    one, two = afresh(study, 1), afresh(study, 2)
    yield from (runs_table({"One worker": one, "Two workers": two}), shares_table(one), shares_table(two))
    gain = one.cost.wall_s / two.cost.wall_s
    yield Target("One worker's wall time over that of two", gain, "at least", 1.8, "{:.2f}×")


def visits(bench: Bench) -> Iterator[Finding]:
    """Every method on 30 and on 300 visits of 3 hours. Short visits give the cost of each visit the most weight."""
    plans = {
        n: studies.rehabilitation(n, studies.SHORT_VISIT_H, studies.EVERY_METHOD, chronic=False) for n in (30, 300)
    }
    folders = [bench.tiny(plans[30]), *(bench.study(f"visits-{count}", plan) for count, plan in plans.items())]
    fixed, few, many = map(afresh, folders)
    yield runs_table({"30 visits": few, "300 visits": many, "Fixed cost": fixed})
    yield shares_table(many)

    def stages_s(refresh: Refresh) -> float:
        return sum(refresh.stages[VISITS].values()) - sum(fixed.stages[VISITS].values())

    yield Target("Ten times the visits: CPU of the per-visit stages", stages_s(many) / stages_s(few), "at most", 11)
    peaks_mb = [refresh.phases[COHORT].peak_mb for refresh in (few, many)]
    yield "The largest process held {:,.0f} and {:,.0f} MB during the cohort stages.".format(*peaks_mb)
