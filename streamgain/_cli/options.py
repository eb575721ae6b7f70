"""Options that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Option

Country = Annotated[
    str | None, Option(help="Whose public holidays apply, such as US, FR or US-NY.", metavar="CC")
]
Out = Annotated[Path | None, Option(help="Write the rows to this file.", metavar="CSV")]
