"""Convert results to values that are valid in strict JSON."""

import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any


def strict(value: Any) -> Any:
    """Plain lists, dicts and numbers, with `None` for a figure that is not finite."""
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    # NumPy's numbers and arrays, without importing NumPy.
    return strict(value.tolist()) if hasattr(value, "tolist") else value
