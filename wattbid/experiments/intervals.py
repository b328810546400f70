"""Confidence intervals for means."""

from typing import Any

import numpy as np
from scipy.special import stdtrit


def half_width(standard_error: Any, count: Any) -> Any:
    """Of Student's 95 % interval. For one value the standard error is NaN, and so is this."""
    return standard_error * stdtrit(np.maximum(count - 1, 1), 0.975)
