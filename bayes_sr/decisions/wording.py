"""Phrases that advice is written in."""


def format_share(share: float) -> str:
    """A whole percentage that never rounds a possibility to none, or a doubt to certainty."""
    if 0 < share < 0.005:
        return "under 1%"
    if 0.995 <= share < 1 - 1e-9:
        return "over 99%"
    return f"{share:.0%}"


def format_chance(chance: float) -> str:
    """A probability counted from draws, which can never show that a thing is impossible or certain."""
    return format_share(min(max(chance, 0.001), 0.999))


def with_article(percent: int) -> str:
    """``a 70`` or ``an 80``."""
    return f"{'an' if percent in (8, 11, 18) or percent // 10 == 8 else 'a'} {percent}"
