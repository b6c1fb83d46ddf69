"""Messages to people, through the Apprise URLs in `WEARABLE_NOTIFY`.

The URLs are secrets. A notifier is therefore known by its place in the variable, from 1, and never by its URL.
"""

import logging
import os

VARIABLE = "WEARABLE_NOTIFY"
TIMEOUT_S = 30


def notifiers() -> range:
    """The places of the notifiers. It is empty when nobody has asked for messages."""
    return range(1, len(_urls()) + 1)


def send(place: int, title: str, body: str) -> str | None:
    """Sends plain text through one notifier, which may take seconds. Returns a warning if it was not delivered."""
    import apprise

    logging.getLogger("apprise").disabled = True  # its lines quote URLs and servers' answers
    sender = apprise.Apprise()
    if not sender.add(_urls()[place - 1]):
        return f"URL {place} of {VARIABLE} is not one that Apprise knows, so no message was sent there. Correct it."
    if not sender.notify(body, title, apprise.NotifyType.FAILURE, apprise.NotifyFormat.TEXT, timeout=TIMEOUT_S):
        return f"URL {place} of {VARIABLE} did not take a message. Check that URL and its server."
    return None


def _urls() -> list[str]:
    return os.environ.get(VARIABLE, "").split()
