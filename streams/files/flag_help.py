"""The flags about files, each with the form of its value and its help."""

FILE_FLAGS = {
    "type": (
        "KIND",
        "What a table holds, such as cds_quote, bond, bond_quote or rate_quote. This flag and the "
        "next nine are for every file, or for one when written FILE:VALUE.",
    ),
    "map": ("COLUMN=FIELD", "Read a column as a field, or not at all with COLUMN=ignore."),
    "set": ("FIELD=VALUE", "A value for the rows that have none."),
    "skip": ("COLUMN=VALUE", "Leave out the rows with this value."),
    "rename": ("ISSUER=NAME", "Join an issuer that two tables call by different names."),
    "unit": ("COLUMN=UNIT", "A column's unit: bp, pct or decimal."),
    "date_order": ("ORDER", "How to read 03/04/2025: dmy or mdy; ymd for 25-04-03."),
    "decimal_mark": ("MARK", "How to read 1,234: point or comma."),
    "encoding": ("NAME", "Of text that is not Unicode, such as cp1250."),
    "sheet": ("NAME", "The one sheet of a workbook to read."),
}
