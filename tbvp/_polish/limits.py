"""What `polish` will take on, and how it gives up."""

MAX_DIGITS = 500
# Real components and parameters. An interval's matrix has about n * degree rows.
MAX_UNKNOWNS = 40
# Values on the whole mesh, each of which is a Python object several times over.
MAX_VALUES = 500_000
# Entries of all the intervals' inverses: about 1 GB, in doubles or in multiple precision.
MAX_DOUBLE_ENTRIES = 125_000_000
MAX_PRECISE_ENTRIES = 6_000_000
# The working precision may rise by this many bits, for conditioning or for cancellation in `fun`.
MAX_EXTRA_BITS = 2048
# A value below this counts as zero. The result in doubles says nothing about such values.
SMALLEST_SCALE = 1e-300


class GiveUp(Exception):
    """Ends the attempt; its text becomes the message of a result without success."""


class Diverged(GiveUp):
    """Newton's method failed on this discretisation; a finer one may still do."""


class NotFinite(Diverged):
    """A callback has no finite value, or no real one, at some point."""


def require_room(count: int, limit: int, what: str) -> None:
    """Give up before an array too large for memory is built."""
    if count > limit:
        raise GiveUp(
            f"The discretisation needs {count:,} {what}, and the limit is {limit:,}. Ask for fewer "
            "digits, or solve first with a larger `atol`."
        )
