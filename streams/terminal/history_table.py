"""Rows of a history, in the format that `--format` names."""

from collections.abc import Iterator

from schemas.encoding import to_json
from schemas.output_rows import Table, with_tenor_columns
from schemas.spreadsheet import table_csv
from streams.terminal.output_formats import print_csv, print_lines, print_text
from streams.terminal.text import aligned, literal, number

# Each field's heading and decimals. A column with no figure in it is left out.
_COLUMNS = {
    "mark": ("Mark", 3),
    "fair": ("Fair", 3),
    "yield_pct": ("Yield%", 3),
    "spread_bp": ("Spread", 1),
    "change": ("Change", 3),
    "change_rates": ("Rates", 3),
    "change_cds": ("CDS", 3),
    "change_own": ("Own", 3),
    "basis_bp": ("Basis", 1),
    "basis_rank_pct": ("Rank%", 0),
    "basis_days": ("Closes", 0),
}


def print_history(table: Table, output_format: str) -> None:
    if output_format == "jsonl":
        print_lines(map(to_json, table.rows))
    elif output_format == "csv":
        print_csv(table_csv(*with_tenor_columns(table)))
    else:
        print_text(_lines(table))


def _lines(table: Table) -> Iterator[str]:
    shown = [name for name in _COLUMNS if any(row.get(name) is not None for row in table.rows)]
    cells = [
        ["Issuer", "Instrument", "Time (UTC)", *(_COLUMNS[name][0] for name in shown), "Flags"]
    ]
    for row in table.rows:
        figures = (number(row[name], _COLUMNS[name][1]) for name in shown)
        flags = [row["status"]] * (row["status"] != "ok") + (row["flags"] or [])
        names = literal(row["issuer"]), literal(row["id"]), f"{row['ts']:%Y-%m-%d %H:%M:%S}"
        cells.append([*names, *figures, literal(" ".join(flags))])
    return (line + "\n" for line in aligned(cells, "<<<" + ">" * len(shown) + "<"))
