"""Which replications a vectorized rule is given together. A change here changes the numbers of such rules."""

_SMALLEST, _LARGEST = 256, 1024
_MOST_NUMBERS = 2**15  # in each of its arrays, which then stay in the processor's cache


def largest_tile(k: int) -> int:
    return min(1 << max(_MOST_NUMBERS // k, 1).bit_length() - 1, _LARGEST)


def tile_of(replication: int, k: int) -> range:
    """Tiles double in size as blocks do, so that a short run plays few that are not wanted."""
    size = min(1 << max(replication, _SMALLEST).bit_length() - 1, largest_tile(k))
    return range(start := replication - replication % size, start + size)
