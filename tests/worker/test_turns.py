"""Work that can wait takes turns, counted in turns of the event loop and not by the clock."""

import asyncio

from streams.tasks import beside, give_way, next_slice


def test_a_record_meets_one_slice_however_many_chores_wait():
    slices = []

    async def chore(name):
        while True:
            await next_slice(0.0)
            slices.append(name)

    async def most_met_by_a_record():
        met = []
        async with beside(*map(chore, "abcde")):
            for _ in range(50):
                before = len(slices)
                await give_way()
                met.append(len(slices) - before)
        return max(met)

    assert asyncio.run(most_met_by_a_record()) == 1
    assert "".join(slices).startswith("abcde" * 5)
