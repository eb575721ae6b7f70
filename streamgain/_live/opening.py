"""Starting a feed's state file, checking what is asked against an old one, and refitting."""

from typing import Any

from .._forecaster.engine import Engines
from .._forecaster.inputs import calendar
from .._forecaster.inputs.grid import Grid
from .._forecaster.inputs.history import History, split
from .._forecaster.options import Options
from .._forecaster.priors import pretrained
from .._forecaster.priors.choice import panel_for
from .._forecaster.priors.pool import Panel
from .store import Store


def engines_of(
    store: Store,
    history: Any,
    *,
    of_job: bool = False,
    country: str | None,
    every: str | None,
    timezone: str | None,
    fahrenheit: bool | None,
    **given: Any,
) -> Engines:
    """The arguments are as for `Feed`. A daily job's table has the step that it was read at."""
    country, options = calendar.country_code(country), Options.of(**given)
    asked = Grid.of(every or "1d", timezone)
    if not store.started and history is not None:
        table = history() if callable(history) else history
        data = split(table, country, every, timezone, known_step=of_job)
        store.start(panel_for(data, fahrenheit, name_inputs=of_job), data.series, options)
    elif not store.started and (country, every, fahrenheit) != (None, None, None):
        store.start(pretrained.panel(country, asked, bool(fahrenheit)), {}, options)
    elif not store.started:
        raise ValueError(
            f"No feed has started on {store.path} yet, so it needs a history, or a country for "
            "the pretrained sources."
        )
    engines, path, days_off = store.load(), store.path, given.get("days_off")
    panel = engines.panel
    if country not in (None, panel.country):
        raise ValueError(
            f"{path} was started with the holidays of {panel.country or 'no country'}, "
            f"not {country}. Leave the country out, or start a new state file."
        )
    other_unit = fahrenheit is not None and bool(fahrenheit) != pretrained.unit_of(panel)
    if other_unit and pretrained.unit_matters(panel):
        raise ValueError(
            f"{path} was started with temperatures in {'°C' if fahrenheit else '°F'}. "
            "Send them in that unit, or start a new state file."
        )
    # An older file has only the years that a calendar held.
    same = days_off is None or Options(days_off=list(days_off)).days_off == engines.options.days_off
    given["days_off"] = None if same else options.days_off
    given |= {"every": every and asked.every, "timezone": asked.timezone}
    for name, kept in (vars(engines.options) | panel.grid.encoded()).items():
        if given.get(name) not in (None, kept):
            had = f"no {name} given" if kept is None else f"{name} = {kept}"
            raise ValueError(
                f"{path} was started with {had}, not {given[name]}. "
                f"Leave {name} out, or start a new state file."
            )
    return engines


def history_for(panel: Panel, table: Any) -> History:
    """A table on a feed's own grid, with no input that the feed lacks."""
    grid, extras = panel.grid, panel.extras
    data = split(table, panel.country, grid.every, grid.timezone, kept=extras, known_step=True)
    if (data.extras, data.grid) != (extras, grid):
        raise ValueError(
            f"The feed has the further inputs {list(extras)} and the time zone {grid.timezone}, "
            f"but the new table has {list(data.extras)} and {data.grid.timezone}. Give the same, "
            "or start a new feed from its readings."
        )
    return data


def refit(store: Store, old: Engines, table: Any, fahrenheit: bool | None = None) -> Engines:
    """The temperatures' unit stays what it was, unless it is given."""
    unit = pretrained.unit_of(old.panel) if fahrenheit is None else fahrenheit
    data = history_for(old.panel, table)
    store.refit(Engines(panel_for(data, unit, name_inputs=False), old.options), data.series)
    return store.load()
