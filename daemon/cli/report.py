"""`rtue report`."""

from pathlib import Path

import click

from rtue_engine.readers import ReadOptions

from ..config.settings import Settings
from .options import options_of, pass_settings


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.argument("other", metavar="[OTHER_DIR]", type=click.Path(path_type=Path), required=False)
@click.option(
    "--link", "links", metavar="ID", multiple=True, help="Plot this link, not the busiest. Repeatable."
)
@click.option(
    "--via",
    metavar="ID",
    multiple=True,
    help="Plot speeds along the route through this link. Repeat it to name the route's links in order.",
)
@click.option("--out", type=click.Path(path_type=Path), help="The file to write.  [default: DIR/report.html]")
@pass_settings
@options_of(ReadOptions, only=("encoding", "decimal"))
def command(
    settings: Settings,
    folder: Path,
    other: Path | None,
    links: tuple[str, ...],
    via: tuple[str, ...],
    out: Path | None,
) -> None:
    """Plot the output of `rtue replay`, or two side by side, in one HTML file. Prints the file's path."""
    from ..report.document import render_report
    from ..report.run import read_run

    options = settings.get(ReadOptions)
    runs = [read_run(each, click.format_filename(each), options) for each in (folder, other) if each]
    document = render_report(runs, links, via)
    out = out or folder
    if out.is_dir():
        out /= "report.html"
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(document, encoding="utf-8")
    click.echo(click.format_filename(out))
