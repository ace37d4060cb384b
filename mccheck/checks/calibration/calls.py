"""What counts as a function of ``(rng, n)``."""

from typing import Any

from mccheck.sources.signatures import accepts, shown


def require_rng_and_n(argument: str, function: Any) -> None:
    """A function that cannot be called at all is a malformed call, not a failed check."""
    if not callable(function) or not accepts(function, "rng", "n"):
        raise TypeError(
            f"{argument} must be a callable (rng, n), where rng is a numpy.random.Generator; "
            f"got {shown(function)}"
        )
