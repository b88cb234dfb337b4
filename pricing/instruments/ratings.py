"""Credit ratings, as notches on one scale."""

SCALE = (
    *("AAA", "AA+", "AA", "AA-", "A+", "A", "A-", "BBB+", "BBB", "BBB-"),
    *("BB+", "BB", "BB-", "B+", "B", "B-", "CCC+", "CCC", "CCC-", "CC", "C", "D"),
)


def is_high_yield(rating: str) -> bool:
    return SCALE.index(rating) > SCALE.index("BBB-")
