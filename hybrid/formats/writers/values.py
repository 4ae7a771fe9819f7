"""The values of attributes, for formats that lack their types."""

from __future__ import annotations

import datetime
import json
import math
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """`value` as JSON can hold it: dates in ISO 8601, and blobs in hexadecimal."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.hex().upper()
    return value if value is None or isinstance(value, int | str) else str(value)


def as_text(value: Any) -> str:
    """A tuple stays as Python spells it, since it is the name of a node."""
    if isinstance(value, list | dict | np.ndarray):
        return json.dumps(plain(value), ensure_ascii=False)
    return str(plain(value) if isinstance(value, datetime.date | datetime.time | bytes) else value)
