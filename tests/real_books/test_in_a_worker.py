"""A worker that is killed after a case ends with what `price` and `replay` give."""

import pytest

from tests.real_books.cases import case, message, replayed
from tests.support.services import priced, wait_for


@pytest.mark.parametrize(
    "name", ["second-book", "slip-twice", "alert-no-cds", "treasury-hedge", "wrong-year"]
)
def test_a_case_and_then_positions_alone(stack, name):
    messages = case(name)
    bond = next(each for each in messages if each["type"] == "bond")
    positions = [
        message("position", bond["issuer"], id=bond["id"], book=book, notional=notional)
        for book, notional in (("long", 2e6), ("short", -1e6))
    ]
    cut = max(len(messages) // 2, messages.index(bond) + 1)
    stack.feed(messages[:cut])
    worker = stack.worker()
    wait_for(stack.states, "the saved state")
    stack.feed(messages[cut:])
    stack.wait_for_outputs(priced(messages))
    worker.kill()
    stack.feed(positions)
    stack.worker()
    stack.wait_for_outputs(priced(messages + positions))
    stack.wait_for_prices(messages + positions)
    alerts = {(each["alert_id"], each["state"]): each for each in replayed(messages, "alert")}
    wait_for(lambda: stack.alerts() == alerts, "the alerts of `replay`")
    books = {"long", "short"}
    wait_for(lambda: books <= {m["book"] for m in stack.messages("book-risk")}, "the new books")
