"""The errors that a user can mend, as against bugs."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

_MOST_LISTED = 8


class StormtwinError(Exception):
    """A failure with a message fit for a user, such as a broker that cannot be reached."""


class InputError(StormtwinError):
    """Bad input. Each problem names the file, the place in it and the remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class MissingExtraError(StormtwinError):
    """An optional dependency is not installed."""

    def __init__(self, feature: str, extra: str) -> None:
        super().__init__(feature, extra)

    def __str__(self) -> str:
        feature, extra = self.args
        return (
            f"{feature} needs the '{extra}' extra. "
            f"In a clone of Stormtwin, run: pip install '.[{extra}]'"
        )


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence, with a space before it, that suggests the nearest known name; or nothing."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""


def listing(names: Sequence[str]) -> str:
    """Names joined for a message, cut short when there are many."""
    shown = ", ".join(names[:_MOST_LISTED])
    hidden = len(names) - _MOST_LISTED
    return f"{shown} and {hidden} more" if hidden > 0 else shown


def counted(count: int, noun: str) -> str:
    """`1 bus`, `2 buses`, `1,200 lines`."""
    ending = "" if count == 1 else "es" if noun.endswith(("s", "ch")) else "s"
    return f"{count:,} {noun}{ending}"
