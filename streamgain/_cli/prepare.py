"""streamgain prepare"""

import contextlib
from pathlib import Path
from typing import Annotated

from typer import Argument

from . import options


@options.reads_files
def prepare(
    files: Annotated[list[Path], Argument(help="Load files, as exported.", metavar="FILE")],
    out: options.Out = None,
    *,
    read: options.Reader,
) -> None:
    """Turn exports into a tidy table: date (or time, with --every), series, load, temperature.

    Example: streamgain prepare load.xlsx --temperature weather.csv --out tidy.csv
    """
    from . import output

    with contextlib.ExitStack() as stack:
        csv = output.opened(stack, out, inputs=options.inputs(files, read))
        output.write_csv(read(files).table, csv)
