"""Which issuers cannot default: governments in their own currency."""

import re
from collections.abc import Collection

from schemas.inputs import Issuer

# The CUSIP issuer numbers of bills, notes, bonds and STRIPS, alone or inside an ISIN.
US_TREASURY = re.compile(r"(US)?912(79[3-7]|8[0-3][0-9A-Z])[0-9A-Z]{2}\d(?(1)\d)", re.IGNORECASE)


def is_default_free(issuer: Issuer, bonds: Collection[str], has_cds: bool) -> bool:
    """What the issuer states, or else whether its `bonds` are all US Treasuries."""
    if issuer.default_free is not None:
        return issuer.default_free
    return bool(bonds) and not has_cds and all(map(US_TREASURY.fullmatch, bonds))


def misfiled_treasuries(issuer: Issuer, bonds: Collection[str]) -> tuple[str, ...]:
    """A problem, where Treasuries share a name with other bonds, as under the ticker T."""
    found = [id for id in bonds if US_TREASURY.fullmatch(id)]
    if issuer.default_free is not None or len(found) in (0, len(bonds)):
        return ()
    return (
        f"{min(found)} is a US Treasury, and other bonds of the issuer are not known to be. Give "
        "Treasuries an issuer of their own, or state default_free.",
    )
