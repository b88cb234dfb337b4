"""The recorder beside a worker at full load, and questions to a year of closes."""

import json
import os
import time
from datetime import timedelta
from pathlib import Path
from statistics import median

from benchmarks import standard
from benchmarks.streaming import serving
from schemas.topics import Topic
from streams.batch.offline import Offline
from streams.batch.sources import ProgramInputs
from streams.history import sql
from streams.history.reader import History
from streams.history.recorder import CHECKPOINT
from streams.history.tables import PRICES
from streams.history.writer import CLOSE_OPTIONS, open_writer
from streams.settings import Settings
from tests.support.services import hazardline, wait_for

_LOAD_SECONDS, _CLOSES = 60, 252
# Five minutes of ticks in each, so that the recorder writes its files at every size up to the most.
_EVENT_SECONDS_A_SECOND = 5


def history(report, kafka):
    recording(report, kafka)
    year_of_closes(report, kafka.folder)


def _cpu_seconds(process):
    fields = Path(f"/proc/{process.popen.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _megabytes(folder):
    return sum(each.stat().st_size for each in folder.rglob("*.parquet")) / 1e6


def recording(report, kafka):
    folder = kafka.folder / "recorded"

    def saved():
        partitions = json.loads((folder / CHECKPOINT).read_text())
        return sum(each["read"][0] + 1 for each in partitions if each["topic"].endswith("prices"))

    with serving(kafka) as (stack, load, worker):
        recorder, behind = stack.start("record", folder), []
        wait_for((folder / CHECKPOINT).exists, "the recorder")

        def each_second():
            behind.append(load.count(Topic.PRICES) - saved())
            load.skip_to(10 + _EVENT_SECONDS_A_SECOND * len(behind))

        before = _cpu_seconds(recorder), _cpu_seconds(worker)
        rate = load.keep_busy(_LOAD_SECONDS, each_second)
        wait_for(lambda: saved() == load.count(Topic.PRICES), "the last prices")
        ours, theirs = _cpu_seconds(recorder) - before[0], _cpu_seconds(worker) - before[1]
    work = f"Processor time to record a worker at full load, {rate:,.0f} prices a second"
    report.ratio(work, f"{ours:.0f} s", "The worker", f"{theirs:.0f} s", theirs / ours)
    minutes = len(History(folder).series([standard.name(0)], "CDS:5Y", minutes=True).rows)
    report.figure(
        "The recorder at that load",
        f"on disk within {median(behind) / rate:.0f} s at the median, and {max(behind) / rate:.0f} "
        f"s at most; {_megabytes(folder / 'prices/minutes') / minutes:.1f} MB a minute",
    )


def _write_year(folder):
    """The standard book's close, and copies of it with noise in every figure.

    An issuer is removed on each day, and one falls silent in each month. Both have to be looked
    for in old files.
    """
    inputs = ProgramInputs([list(standard.inputs(standard.BOOK))], standard.OPEN.tzinfo, {})
    offline = Offline(Settings.model_construct(), inputs, wanted=[Topic.PRICES])
    with open_writer(folder, "UTC") as writer, sql.connect() as db:
        writer.add_all(offline.replay_with_keys())
        first = sql.parquet([writer.folder.close_file(Topic.PRICES, standard.TODAY)])
        numbers = [name for name, kind in PRICES.columns.items() if kind == "DOUBLE"]
        noise = ", ".join(f"round({name} * (1 + random() / 50), 3) AS {name}" for name in numbers)
        for n in range(1, _CLOSES):
            days = n // 5 * 7 + n % 5
            day = standard.TODAY + timedelta(days)
            path = writer.folder.close_file(Topic.PRICES, day)
            path.parent.mkdir()
            db.execute(
                f"""COPY (FROM (
                    SELECT * REPLACE (ts + INTERVAL {days} DAY AS ts, {noise}) FROM {first}
                    WHERE issuer[2:]::INT % 100 > 0 OR issuer[2:]::INT >= 5 * {n}
                    UNION ALL BY NAME
                    SELECT 'GONE{n}' AS issuer, 'removed' AS status,
                        {sql.time(writer.folder.start_of(day))} AS ts
                ) ORDER BY issuer, id) TO {sql.text(path)} ({CLOSE_OPTIONS})"""
            )


def _seconds(question):
    times = []
    for _ in range(5):
        started = time.perf_counter()
        assert question()
        times.append(time.perf_counter() - started)
    return f"{median(times):.2f} s"


def year_of_closes(report, parent):
    _write_year(folder := parent / "year")
    past, issuer = History(folder), standard.name(1001)
    bond, day = f"{issuer}-007", past.days()[-1]
    size = f"{_CLOSES} closes of {standard.BOOK * standard.BONDS:,} bonds"
    report.figure(f"{size}, on disk", f"{_megabytes(folder):,.0f} MB")
    for what, question in {
        "one bond's series": lambda: past.series([issuer], bond).rows[_CLOSES - 1],
        "the market as of the last day": lambda: past.as_of(day).rows,
        "every bond's change and basis rank": lambda: past.changes(day).rows,
        "the series by the command, with its start": lambda: (
            hazardline("history", folder, "--issuer", issuer, "--id", bond).stdout
        ),
        "the market and its changes by the command, as JSON lines": lambda: (
            hazardline("history", folder, "--close", day, "--format", "jsonl").stdout
        ),
    }.items():
        report.figure(f"Of those, {what}", _seconds(question))
