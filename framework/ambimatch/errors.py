"""The project's exceptions and its warning. Each message gives a cause, then a remedy."""

import difflib
import warnings
from collections.abc import Iterable


class AmbimatchError(Exception):
    """The base of every error that ambimatch raises on purpose."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.cause}\n{self.remedy}".strip()


class InputError(AmbimatchError, ValueError):
    """A file, an array or an option cannot be used as it is."""


class LimitError(InputError):
    """A size is past the stated limits."""


class OutputError(AmbimatchError):
    """A result could not be written. Whatever was at its path is unchanged."""


class PluginError(AmbimatchError):
    """A plugin failed, clashed with another, or returned something unusable."""


class AmbimatchWarning(UserWarning):
    """Something is doubtful, but the work goes on."""


def warn(message: str) -> None:
    warnings.warn(message, AmbimatchWarning, stacklevel=3)


def suggest(name: str, choices: Iterable[str]) -> str:
    """Return a remedy for a misspelt name: the nearest choice, then all of them."""
    known = sorted(choices)
    if not known:
        return "There are none to choose from."
    nearest = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.5)
    guess = f'Did you mean "{nearest[0]}"? ' if nearest else ""
    return f"{guess}The choices are: {', '.join(known)}."


def counted(number: int, noun: str) -> str:
    """Return "1 channel" or "2 channels"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
