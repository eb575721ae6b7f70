"""streamgain prepare"""

import contextlib
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options


@options.reads_files
def prepare(
    files: Annotated[list[Path], Argument(help="Load files, as exported.", metavar="FILE")],
    out: options.Out = None,
    save_layout: Annotated[
        Path | None,
        Option(help="Write how the files were read, for --layout.", metavar="TOML"),
    ] = None,
    *,
    read: options.Reader,
) -> None:
    """Turn exports into a tidy table: date (or time, with --every), series, load, temperature.

    Example: streamgain prepare load.xlsx --temperature weather.csv --out tidy.csv
    """
    from .._reader.layouts import toml
    from . import output

    if out and save_layout and out.resolve() == save_layout.resolve():
        raise ValueError(f"{out} is given to both --out and --save-layout.")
    with contextlib.ExitStack() as stack:
        csv = output.opened(stack, out, inputs=options.inputs(files, read))
        saved = output.opened(stack, save_layout, inputs=options.inputs(files, read))
        found = read(files)
        output.write_csv(found.table, csv)
        if saved:
            saved.write(toml.dump(found.layouts).encode())
