"""Telling people of a refresh's problems: once when a problem appears, and again only if it goes and comes back."""

import fcntl
import json
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from wearable_assets import notify
from wearable_assets.errors import InputError, in_one_line
from wearable_assets.store.fingerprint import fingerprint
from wearable_assets.store.folder import OutputFolder
from wearable_assets.study.settings import load_notify_settings

if TYPE_CHECKING:
    from wearable_assets.engine.refresh import Outcome

LISTED = 10


@dataclass(frozen=True)
class Notice:
    """A problem to tell of.

    kind: what happened, in words that name nobody.
    about, cause: the visit or the method, and the error. Either may name a subject, also in a file's path.
    """

    kind: str
    about: str = ""
    cause: str = ""

    @property
    def identity(self) -> str:
        """The same from night to night, though the cause may quote another time, size or temporary file."""
        return fingerprint(self.kind, self.about, re.sub(r"\w*\d\w*", "", self.cause))


STOPPED = Notice("A refresh was killed or cancelled, or could not start")


def notice_of(error: BaseException) -> Notice:
    """The error that ended a refresh."""
    if isinstance(error, InputError):
        return Notice("A refresh was refused, for a fault in the study's settings or files", cause=str(error))
    if isinstance(error, Exception):
        return Notice("A refresh ended with an error", cause=in_one_line(error))
    return STOPPED


def notices_of(outcome: "Outcome") -> list[Notice]:
    """What failed in a refresh that went on to its end, and the visits whose files are gone."""
    visits = {str(key): visit for key, visit in outcome.build.plan.visits.items()}
    failures = (failure.partition(": ") for failure in outcome.failures)
    return [
        Notice("A visit failed" if about in visits else "A method, a SQL model or a page failed", about, cause)
        for about, _, cause in failures
    ] + [
        Notice("A visit's files can no longer be found", key, visit.hold.message)
        for key, visit in visits.items()
        if visit.hold and visit.hold.kind == "missing"
    ]


@dataclass(frozen=True)
class Messenger:
    """Sends one study's notices. Nothing that goes wrong here fails a refresh; it is passed to `warn`."""

    study: Path
    output: Path | None
    warn: Callable[[str], None]

    def tell(self, notices: Sequence[Notice], *, no_others: bool = False) -> None:
        """Gives each notifier one message, with the notices that it has not had.

        no_others: the whole study was looked at, so every earlier problem that is not among these is over.
        """
        if not notify.notifiers():
            return
        current = {notice.identity: notice for notice in notices}
        with self._already_told() as told:
            for place in notify.notifiers():
                known = [key for key in told.get(str(place), []) if key in current or not no_others]
                new = [key for key in current if key not in known]
                if new and (warning := notify.send(place, *self._message([current[key] for key in new]))):
                    self.warn(warning)
                    new = []  # the next refresh tries again
                told[str(place)] = known + new

    @contextmanager
    def telling_of_errors(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.tell([notice_of(error)])
            raise

    @contextmanager
    def telling_of_a_kill(self) -> Iterator[None]:
        """A killed process can't say so itself. A second one waits for its word, and tells if none comes."""
        if not notify.notifiers():
            yield
            return
        command = [sys.executable, "-P", "-m", __name__, *(str(path) for path in (self.study, self.output) if path)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as witness:
            try:
                yield
            finally:
                witness.kill()

    def _message(self, notices: Sequence[Notice]) -> tuple[str, str]:
        name, settings = load_notify_settings(self.study)
        counts = Counter(notice.kind for notice in notices)
        lines = [f"{kind}{f' ({count:,} times)' * (count > 1)}." for kind, count in counts.items()]
        if settings.name_subjects:
            details = [": ".join(filter(None, (notice.about, notice.cause))) for notice in notices if notice.cause]
            lines += details[:LISTED] + [f"And {len(details) - LISTED:,} more."] * (len(details) > LISTED)
        lines += ["The report's front page and the run's log say more."]
        return f"{name}: {len(notices):,} new problem{'s' * (len(notices) > 1)}", "\n".join(lines)

    @contextmanager
    def _already_told(self) -> Iterator[dict[str, list[str]]]:
        """The identities that each notifier has had. Where they can't be kept, it is better to tell twice."""
        told: dict[str, list[str]] = {}
        file = None
        with suppress(InputError, OSError, ValueError, TypeError):
            output = OutputFolder.of(self.study, self.output)
            if output.format_file.exists():
                file = output.notified.open("a+")
                fcntl.flock(file, fcntl.LOCK_EX)
                told |= json.loads(output.notified.read_bytes())
        try:
            yield told
        finally:
            if file:
                with suppress(OSError), file:
                    file.truncate(0)
                    json.dump(told, file)


if __name__ == "__main__":
    sys.stdin.read()  # it ends when the refresh's process does
    study, *output = map(Path, sys.argv[1:])
    Messenger(study, next(iter(output), None), lambda text: print(text, file=sys.stderr)).tell([STOPPED])
