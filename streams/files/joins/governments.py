"""Which issuers the tables show to be free of default risk."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from streams.files import spellings
from streams.files.errors import quoted
from streams.files.joins.bonds import KnownBond
from streams.files.parsing import words
from streams.files.remarks import Remarks

_STATE = words.pattern(spellings.STATES)
_HOME_CURRENCY = words.Vocabulary(spellings.HOME_COUNTRIES)
_TREASURY_CUSIP = "912"


def default_free(
    bonds: Iterable[KnownBond], with_cds: Collection[str], remarks: Remarks
) -> dict[str, bool]:
    """As a column says, or else a state without CDS whose bonds are all in its own currency."""
    stated, at_home = {}, defaultdict(set)
    for bond in bonds:
        if "default_free" in bond.sum.under:
            stated[bond.issuer] = bond.sum.under["default_free"]
        if classes := {facts.subject.asset_class for facts in bond.facts} - {""}:
            at_home[bond.issuer].add(any(map(_STATE.fullmatch, classes)) and _is_at_home(bond))
    states = [name for name, each in at_home.items() if False not in each]
    states = [name for name in states if name not in with_cds and name not in stated]
    for name in states:
        if True not in at_home[name]:
            remarks.warn(
                f"{quoted(name)} is taken for a state that borrows in its own currency, and so has "
                "no credit risk. A column of Country or default_free would settle it"
            )
    return dict.fromkeys(states, True) | stated


def _is_at_home(bond: KnownBond) -> bool | None:
    """None where nothing gives its country."""
    terms, codes = bond.sum.under, bond.codes
    country = terms.get("country") or codes.get("ISIN", "")[:2] or "US" * ("CUSIP" in codes)
    if not terms.get("country") and country == "US":  # every state's dollar bonds have such codes
        return codes["CUSIP"].startswith(_TREASURY_CUSIP)
    return _HOME_CURRENCY.get(country) == terms.get("currency", "USD").upper() if country else None
