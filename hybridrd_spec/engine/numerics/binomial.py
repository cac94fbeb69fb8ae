"""The binomial coefficient, for a k that is known only when the model runs."""

import math


def binomial(n: float, k: float) -> float:
    """The ways to choose k out of n; zero while n is short of k."""
    if k % 1.0 != 0.0 or math.isnan(n):
        return math.nan
    if not 0.0 <= k <= n:
        return 0.0
    factors = min(k, n - k) if n % 1.0 == 0.0 else k
    result, taken = 1.0, 0.0
    while taken < factors and result < math.inf:
        result = result * (n - taken) / (taken + 1.0)
        taken += 1.0
    return result
