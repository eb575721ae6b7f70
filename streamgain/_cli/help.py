"""A command's help, with its flags in groups by the job that they do."""

from typing import Any

from typer.core import TyperCommand

from .options import FORECASTING, READING

# A flag that is in no group is an everyday one, and comes first.
_GROUPS = {
    "Portfolios, peaks and the year": "sites totals per peaks limit bills",
    "Bids, reasons and trials": "quantiles prices explain warmer dry_run",
    "When forecasts are made, and beside what": "horizon issued delay warm_up rival source spark",
    "The state": "refit new_form keep_forecasts",
    "Reading files, where a guess is wrong": " ".join(READING) + " fahrenheit",
    "The model": " ".join(FORECASTING),
}
_EVERYDAY = ("every", "temperature", "timezone")
_FEW = 12  # A command with no more flags than this lists them as one.


class Grouped(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        sections: dict[str, list[Any]] = {title: [] for title in ("Arguments", "Options", *_GROUPS)}
        for one in parameters:
            if one.param_type_name == "argument":
                sections["Arguments"].append((one.metavar, getattr(one, "help", "")))
                continue
            titles = (title for title, names in _GROUPS.items() if one.name in names.split())
            is_grouped = len(parameters) > _FEW and one.name not in _EVERYDAY
            if record := one.get_help_record(ctx):
                sections[next(titles, "Options") if is_grouped else "Options"].append(record)
        for title in filter(sections.get, sections):
            with formatter.section(title):
                formatter.write_dl(sections[title])
