"""Fewer samples, for a plot."""

import numpy as np


def thinned(time_s: np.ndarray, values: np.ndarray, buckets: int = 500) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest sample of each stretch, in their order, so that no peak or gap is lost."""
    if (size := len(values) // buckets) > 2:
        blocks = values[: len(values) // size * size].reshape(-1, size)
        rows = np.sort([blocks.argmin(axis=1), blocks.argmax(axis=1)], axis=0) + np.arange(len(blocks)) * size
        kept = np.append(rows.T.ravel(), len(values) - 1)
        time_s, values = time_s[kept], values[kept]
    return time_s, values
