"""`hazardline history`."""

from datetime import datetime
from pathlib import Path

import click

from streams.errors import HazardlineError
from streams.terminal.output_formats import FORMATS


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--as-of", metavar="TIME", help="The market then. A date means its close.")
@click.option("--close", metavar="DAY", type=click.DateTime(["%Y-%m-%d"]), help="That day's close.")
@click.option("--issuer", "issuers", multiple=True, help="Show only this one. May be repeated.")
@click.option("--id", help="One instrument: its series of closes, unless a time is given.")
@click.option("--from", "start", metavar="TIME", help="Where the series starts.")
@click.option("--to", "end", metavar="TIME", help="Where the series ends.")
@click.option("--minutes", is_flag=True, help="A series of minutes, as far as they are kept.")
@click.option("--format", "output_format", type=click.Choice(FORMATS), default="table")
def history(
    folder: Path,
    as_of: str | None,
    close: datetime | None,
    issuers: tuple[str, ...],
    id: str | None,
    start: str | None,
    end: str | None,
    minutes: bool,
    output_format: str,
) -> None:
    """Look up past prices in a recorded history.

    Prints a row for each instrument, with each bond's change since the close before, and the rank
    of its basis. Without a time, it prints the newest. A time without a zone is in the history's.
    """
    from streams.history.reader import History
    from streams.terminal.history_table import print_history

    if as_of is not None and close:
        raise click.UsageError("Give --as-of or --close, and not both.")
    time = close.date() if close else as_of
    is_series = id is not None and time is None
    if (start or end or minutes) and not is_series:
        raise click.UsageError("--from, --to and --minutes need --id, and no --as-of or --close.")
    past = History(folder)
    if id is not None and is_series:
        table = past.series(issuers, id, start, end, minutes)
    else:
        table = past.as_of(time, issuers, with_changes=True)
        table = table._replace(rows=[row for row in table.rows if id in (None, row["id"])])
    missing = set(issuers) - {row["issuer"] for row in table.rows}
    if missing or not table.rows:
        days = past.days()
        what = " of ".join([repr(name) for name in (id, min(missing, default=None)) if name])
        span = f"runs from {days[0]} to {days[-1]}" if days else "is still empty"
        raise HazardlineError(
            f"no prices {f'of {what} ' * bool(what)}for that time: {folder} {span}"
        )
    print_history(table, output_format)
