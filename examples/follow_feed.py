"""Prints each issuer's cheapest bond as it changes, and the alerts.

HAZARDLINE_BROKER=127.0.0.1:9092 python examples/follow_feed.py [ISSUER ...]
"""

import asyncio
import sys

from schemas.outputs import Alert, BondEdge, Edges
from streams.client import BrokerError, Removed, open_feed


def cheapest_bond(edges: Edges) -> str:
    bases = [
        (bond.basis_bp, bond.id)
        for bond in edges.instruments
        if isinstance(bond, BondEdge) and bond.basis_bp is not None
    ]
    if not bases:
        return "no bond has a basis"
    basis_bp, bond_id = min(bases)
    return f"{bond_id} is cheapest, at a basis of {basis_bp:+.1f} bp"


async def follow(issuers: list[str]) -> None:
    async with open_feed(issuers=issuers or None, types=["edges", "alert"]) as feed:
        async for update in feed:
            match update:
                case Edges():
                    print(f"{update.issuer}: {cheapest_bond(update)}", flush=True)
                case Alert():
                    print(f"{update.issuer}: alert {update.state}: {update.message}", flush=True)
                case Removed():
                    print(f"{update.issuer}: removed", flush=True)


if __name__ == "__main__":
    try:
        asyncio.run(follow(sys.argv[1:]))
    except BrokerError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        pass
