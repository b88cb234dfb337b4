"""Limits on indices and books. Each is far above real use, and keeps outputs inside one record."""

MAX_CONSTITUENTS = 1_000  # for one index, as are the next three
MAX_INDEX_TENORS = 20
MAX_INDEX_POSITIONS = 2_500
MAX_INDEX_BOOKS = 200
MAX_INDICES = 2_000  # for one worker, as is the next
MAX_BOOKS = 10_000
MAX_LISTED_IN_BOOK = 10_000  # issuers, sectors or unpriced positions; totals count them all
