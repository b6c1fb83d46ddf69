"""The two outcomes that are shown to users as plain sentences, never as tracebacks."""

from wearable_assets.version import VERSION


class InputError(Exception):
    """Something that the user gave us is wrong. The message has the file, the place, the cause and the remedy."""


class Skipped(Exception):
    """A stage lacks what it needs, such as a second wrist or scores. The message is the reason; it is no failure."""


def install_extra(name: str) -> str:
    """The remedy for an optional part that is not installed."""
    return f'Install the extra `{name}`: pip install "wearable-assets[{name}]=={VERSION}"'


def in_one_line(error: BaseException) -> str:
    """An error that nobody foresaw, as a part of a sentence."""
    return f"{type(error).__name__}: {next(iter(str(error).splitlines()), '')}"
