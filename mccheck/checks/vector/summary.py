"""What a pass says, and its caveats, for the judge of vectors and for ``check_same``."""

from collections.abc import Mapping

import numpy as np

from mccheck.verdict import Finding
from oracles.vectors import bounds
from oracles.vectors.tally import JointTally, Layout
from oracles.wording import counted

FEWEST_DRAWS = 1_000


def summarize(layout: Layout, ruled_out: Mapping[str, float], against: str) -> str:
    views = counted(len(layout.views.names), "view")
    claims = [f"the CDFs of {views} are within {ruled_out['view_error']:.2g} of the {against}'s at each cut"]
    if "cdf_error" in ruled_out:
        claims.append(f"those of the coordinates within {ruled_out['cdf_error']:.2g} everywhere")
    if "pair_error" in ruled_out:
        claims.append(f"those of the pairs with a table within {ruled_out['pair_error']:.2g}")
    if "correlation" in ruled_out:
        claims.append(f"no two independent factors correlate by over {ruled_out['correlation']:.2g}")
    return f"Ruled out: {'; '.join(claims)}."


def too_few(n: int) -> Finding:
    message = f"no fault shows in {counted(n, 'draw')}, but a pass needs at least {FEWEST_DRAWS:,}"
    return Finding(name="size", status="inconclusive", message=message)


def blur_note(layout: Layout, tally: JointTally) -> list[str]:
    blur = bounds.blur(tally)
    blurred = np.count_nonzero(blur > bounds.MOST_BLUR)
    if not blurred:
        return []
    return [
        f"Rounding leaves over {bounds.MOST_BLUR:.0%} of the draws in doubt in {blurred:,} of "
        f"{counted(len(blur), 'view')}, such as {layout.views.names[int(np.argmax(blur))]}; "
        "the bounds leave those parts out, and only a gross fault would show there."
    ]
