"""Limits on what comes in. Each is far above real use, and keeps outputs inside one record."""

from datetime import timedelta

MAX_RECORD_BYTES = 1_000_000
MAX_ARRAY_MESSAGES = 20_000  # more quotes than fit in a record
MAX_LISTED_REFUSALS = 100  # of one record, in `rejected`
MAX_NESTING = 32
MAX_TEXT_CHARACTERS = 128
MAX_REMARK_CHARACTERS = 500  # of the reason for a hand mark, a mute or an acknowledgement
MAX_SCHEDULE_DATES = 2_000  # in one list: calls, puts, steps, redemptions or discount factors
MAX_FEATURES = 32  # words for one bond's terms that are not modelled
MAX_INSTRUMENTS = 2_500  # for one issuer, as are the next four
MAX_POSITIONS = 10_000
MAX_ISSUER_SCHEDULE_DATES = 50_000
MAX_CDS_QUOTES = 100
MAX_WAITING_QUOTES = 2_500
MAX_ISSUER_PERIODS = 600_000  # with those of the CDS that each bond is measured against
MAX_RATE_TENORS = 100  # for one currency
MAX_ISSUERS = 100_000  # for one worker
MAX_CLOCK_LEAD = timedelta(minutes=5)
FIRST_YEAR, LAST_YEAR = 1900, 2199
# What output topics accept: the largest output or state record that the limits above allow.
MAX_OUTPUT_BYTES = 16_000_000
