"""The ways in which a check can end early, and the count of work that keeps any file from making it hang."""


class Rejected(Exception):
    """The certificate does not show what it says. The message says where it fails."""


class BeyondChecker(Rejected):
    """A word, a function or a size that the checker does not handle."""


MOST_WORK = 60_000_000  # products of two terms, for one statement: about half a minute
MOST_DEGREE = 30_000
MOST_BITS = 2_000_000  # of one number

_spent = 0


def spend(work: int) -> None:
    global _spent
    _spent += work
    if _spent > MOST_WORK:
        raise BeyondChecker("it takes more work than the checker allows")


def start_counting() -> None:
    global _spent
    _spent = 0


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise Rejected(otherwise)
