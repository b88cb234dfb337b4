from schemas.topics import Topic
from tests.support.command_line import hazardline
from tests.support.services import environment


def test_it_chooses_by_issuer_index_or_book_and_suggests_a_near_miss(stack):
    def tail(*flags):
        topics = ("curves", "index-values", "book-risk")
        return hazardline("tail", *topics, "--once", *flags, env=environment(**stack.values))

    stack.create_topics()
    keys = [(Topic.CURVES, b"ACME"), (Topic.INDEX_VALUES, b"IG")]
    keys += [(Topic.BOOK_RISK, key) for key in (b"a:b:EUR", b"a:b:USD", b"a:USD")]
    stack.send((topic, key, key) for topic, key in keys)
    assert tail("--book", "a:b").stdout.split() == ["a:b:EUR", "a:b:USD"]
    assert tail("--index", "IG", "--issuer", "ACME").stdout.split() == ["ACME", "IG"]
    missed = tail("--issuer", "acme")
    assert (missed.exit_code, missed.stdout) == (0, "")
    assert "nothing about 'acme' so far; did you mean 'ACME'?" in missed.stderr
