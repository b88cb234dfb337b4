from benchmarks import standard
from streams.repricer import two_cores
from streams.repricer.repricer import Repricer
from streams.settings import Settings


def opened_and_swept():
    repricer, outputs = Repricer(Settings()), []
    for messages in (standard.inputs(150, bond_count=3), [standard.rate_tick(1)]):
        for message in messages:
            repricer.take(message)
        outputs += repricer.reprice_all()
    return outputs


def test_two_threads_give_the_bytes_and_the_order_of_one(monkeypatch):
    monkeypatch.setattr(two_cores, "_has_second_core", lambda: True)
    on_two = opened_and_swept()
    monkeypatch.setattr(two_cores, "_has_second_core", lambda: False)
    assert [len(records) for _, records, _ in on_two] == [4] * 300
    assert on_two == opened_and_swept()
