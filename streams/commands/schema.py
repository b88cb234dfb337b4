"""`hazardline schema`."""

from pathlib import Path

import click

from streams.errors import HazardlineError


@click.command()
@click.argument("name", metavar="[TYPE]", required=False)
@click.option(
    "--output",
    "folder",
    metavar="FOLDER",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write files there instead: every document, or that of TYPE.",
)
def schema(name: str | None, folder: Path | None) -> None:
    """Print a message's JSON Schema, or the AsyncAPI document.

    TYPE is a message's type, such as cds_quote or edges. Without it, the AsyncAPI document
    describes every topic and message.
    """
    from schemas.documents import DOCUMENTS, document_text

    if name is not None and name not in DOCUMENTS:
        raise HazardlineError(f"{name!r} is not a message type: use {', '.join(DOCUMENTS)}")
    if folder is None:
        click.echo(document_text(name or "asyncapi"), nl=False)
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for each in [name] if name else DOCUMENTS:
            (folder / f"{each}.json").write_text(document_text(each), encoding="utf-8")
    except OSError as error:
        raise HazardlineError(f"cannot write {error.filename}: {error.strerror}") from None
