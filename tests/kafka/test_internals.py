"""What streams/kafka relies on in aiokafka and Faust. A new version that changes it fails here."""

import ast
import inspect
import re

from aiokafka.consumer import group_coordinator
from aiokafka.consumer.group_coordinator import GroupCoordinator
from aiokafka.consumer.subscription_state import SubscriptionState

from streams.kafka import internals
from tests.support.services import ROOT

ADVICE = "a new aiokafka has changed this: adapt streams/kafka/internals.py"


def test_the_coordinator_asks_nothing_of_its_client_that_ours_lacks():
    asked = set(re.findall(r"\b_?client\.(\w+)", inspect.getsource(group_coordinator)))
    ours = {name for name in vars(internals.CoordinatorClient) if not name.startswith("__")}
    assert asked == ours | {"cluster"}, ADVICE


def test_the_coordinator_takes_our_options_and_has_what_we_use():
    (call,) = (
        node
        for node in ast.walk(ast.parse(inspect.getsource(internals)))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "GroupCoordinator"
    )
    options = {each.arg for each in call.keywords if each.arg} | {"group_id", "group_instance_id"}
    assert options <= inspect.signature(GroupCoordinator).parameters.keys(), ADVICE
    assert "listener" in inspect.signature(SubscriptionState.subscribe).parameters, ADVICE

    used = set(re.findall(r"coordinator\.(\w+)", (ROOT / "streams/kafka/group.py").read_text()))
    assert used == set(re.findall(r"`(\w+)`", internals.join_group.__doc__))
    fields = set(re.findall(r"self\.(\w+) =", inspect.getsource(GroupCoordinator.__init__)))
    assert used <= fields | set(dir(GroupCoordinator)), ADVICE


def test_no_other_file_touches_a_private_name_of_a_library():
    found = [
        (path.name, node.attr)
        for folder in ("streams/kafka", "streams/worker")
        for path in (ROOT / folder).glob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute)
        and re.match(r"_(?!_|replace$)", node.attr)
        and getattr(node.value, "id", None) not in ("self", "os")
    ]
    assert found == []
