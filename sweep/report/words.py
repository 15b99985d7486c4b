"""Numbers as they are said in a sentence."""


def percent(share: float) -> str:
    """Only certainty is 100% or 0%."""
    return "over 99%" if 0.995 <= share < 1 else "under 1%" if 0 < share < 0.005 else f"{share:.0%}"


def roughly(count: float) -> str:
    """To two digits."""
    return f"{float(f'{count:.2g}'):,.0f}" if count >= 9.5 else f"{count:.2g}"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
