"""Array sizes that the FFT and the compiler like."""

from functools import lru_cache


@lru_cache
def fast_length(least: int) -> int:
    """The smallest 2^a 3^b 5^c that is at least `least`."""
    odd_parts = (3**b * 5**c for b in range(8) for c in range(8))
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in odd_parts)


def length_bucket(n: int) -> int:
    """The padded size that series of about this length share, with its compiled programs.

    Short series cost little, so they double. Long ones are padded by at most 28 %.
    """
    if n <= 4096:
        return max(256, 1 << (n - 1).bit_length())
    unit = 1 << ((n - 1).bit_length() - 5)
    return next(parts * unit for parts in (20, 25, 32) if parts * unit >= n)
