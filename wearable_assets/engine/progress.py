"""How far a refresh is, for whoever watches it."""

from collections.abc import Callable


class Progress:
    """This one keeps quiet."""

    def say(self, text: str) -> None:
        """A line worth keeping."""

    def warn(self, text: str) -> None:
        """Something was wrong, and has been dealt with."""
        self.say(f"Warning: {text}")

    def begin(self, label: str, total: int) -> None:
        """A new phase of `total` pieces."""

    def advance(self) -> None:
        """One more piece is done."""

    def phase(self, label: str, total: int) -> Callable[[], None]:
        """Begins a phase, and returns what to call after each piece."""
        self.begin(label, total)
        return self.advance
