import asyncio

from schemas.topics import Topic
from streams.kafka.publisher import open_publisher
from tests.support.command_line import hazardline
from tests.support.services import environment


def test_it_chooses_by_issuer_index_or_book_and_suggests_a_near_miss(stack):
    def tail(*flags):
        topics = ("curves", "index-values", "book-risk")
        return hazardline("tail", *topics, "--once", *flags, env=environment(**stack.values))

    async def send():
        async with open_publisher(stack.settings, {topic for topic, _ in keys}) as publisher:
            for topic, key in keys:
                publisher.send(topic, key, key)
            await publisher.flush()

    stack.create_topics()
    keys = [(Topic.CURVES, b"ACME"), (Topic.INDEX_VALUES, b"IG")]
    keys += [(Topic.BOOK_RISK, key) for key in (b"a:b:EUR", b"a:b:USD", b"a:USD")]
    asyncio.run(send())
    assert tail("--book", "a:b").stdout.split() == ["a:b:EUR", "a:b:USD"]
    assert tail("--index", "IG", "--issuer", "ACME").stdout.split() == ["ACME", "IG"]
    missed = tail("--issuer", "acme")
    assert (missed.exit_code, missed.stdout) == (0, "")
    assert "nothing about 'acme' so far; did you mean 'ACME'?" in missed.stderr
