"""Long series, cut down to what a chart can show."""

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Floats


def thinned(points: ArrayLike, most: int = 1500) -> Floats:
    """Rows of (x, y): the ends, and the lowest, highest and last point of each stretch."""
    rows = np.asarray(points, dtype=float).reshape(-1, 2)
    if len(rows) <= most:
        return rows
    kept = {0, len(rows) - 1}
    for stretch in np.array_split(np.arange(len(rows)), most // 3):
        values = rows[stretch, 1]
        kept |= {stretch[values.argmin()], stretch[values.argmax()], stretch[-1]}
    return rows[sorted(kept)]
