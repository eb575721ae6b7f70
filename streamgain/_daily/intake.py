"""From a morning's files to a table in the state's own names, units and steps."""

import collections
import dataclasses
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._forecaster.inputs.calendar import EPOCH
from .._reader import read
from .._reader.intervals.model import Collected
from .._reader.layouts.layout import TEMPERATURE, WEATHER_FORECAST, Layout
from .._reader.options import ReadOptions
from .._reader.read import ReadResult, Taken
from .._reader.series.account import duration
from .._reader.text import degrees, words
from .._reader.text.arrays import Floats
from .._reader.text.channels import Quantity
from .._reader.text.form import Form
from .._reader.text.stamps import DAY
from .._tables.portfolio.names import stored_names
from .._text import listing, say
from . import clocks, doubts, forms, layouts, tails, taking
from .aside import Aside
from .memory import EARLIER, Memory, Meter, Pieces
from .tails import LOAD


class Intake:
    """Reads one run's files. The memory changes only for the meters that are then `accepted`."""

    def __init__(
        self, memory: Memory, known: Collection[str], aside: Aside, new_form: bool
    ) -> None:
        """`known` has the state's names. With `new_form`, what differs is taken as it is."""
        self.memory, self.known, self.aside, self.new_form = memory, known, aside, new_form
        self._afresh: set[str] = set()  # The meters whose earlier form no longer counts.
        self.new: dict[str, Pieces] = {}  # Each meter's new readings, unless the file was ours.
        self.unsure: set[str] = set()  # The meters whose unit may not be the stored one.
        self.new_scale = False  # The temperatures' scale is stated for the first time.
        self._forms: dict[str, Form] = {}
        self._pieces: dict[str, Pieces] = {}
        self._weather: Pieces = {}

    def read(
        self, files: Sequence[Any], keywords: Mapping[str, Any], sites: Collection[str]
    ) -> ReadResult:
        """`sites` has further names that the user has given, which need have no readings yet."""
        bare = {name.strip() for name in self.known}
        self._spelt = {*self.known, *(name for name in sites if name not in bare)}
        sources = layouts.without(self.memory.sources, ["values"] * self.new_form)
        opened = read.open_files(files, **keywords, remembered=[one.layout for one in sources])
        taken: list[Taken] = []
        if isinstance(opened, ReadResult):
            found = self._of_tidy(opened, ReadOptions(every=keywords.get("every", "1d")).step)
        else:
            tables, loads, options = opened
            outside = Collected()
            taken = [taking.take(table, sources, loads, outside, self.aside) for table in tables]
            read.pair_up(loads, options)
            found = self._of_readings(taken, loads, outside, options)
        self.memory.sources = layouts.updated(self.memory.sources, taken, found)
        return self._on_stored_scale(found)

    def _meter(self, name: str) -> Meter:
        return Meter() if name in self._afresh else self.memory.meters.get(name, Meter())

    def _names(self, given: Iterable[str], titled: Collection[str] = ()) -> dict[str, str]:
        return stored_names(given, self._spelt, titled, lookalikes=not self.new_form)

    def _of_tidy(self, found: ReadResult, step: int) -> ReadResult:
        names = self._names(found.table["series"].unique())
        plain = Form(Quantity.UNKNOWN, "", frozenset({step}), step, summed=False)
        for name in names.values():
            self._forms[name] = self._meter(name).form or plain
            if self._meter(name).form != plain:
                self.unsure.add(name)
        table = found.table.assign(series=found.table["series"].map(names)).drop_duplicates()
        return found._replace(table=table)

    def _of_readings(
        self, taken: list[Taken], loads: Collected, outside: Collected, options: ReadOptions
    ) -> ReadResult:
        given, weather = tails.split(loads, outside)
        names, named = self._names(given, loads.unnamed), dict[str, Pieces]()
        # A meter that is named for its one column is called "load" once that has a second register.
        titles = {title for one in taken for title in one.table.header}.intersection(self.known)
        if "load" in loads.unnamed and "load" not in self.known and len(titles) == 1:
            names["load"] = titles.pop()
        for name, pieces in given.items():
            for column, parts in pieces.items():
                own = named.setdefault(names[name], {}).setdefault(column, [])
                own += [tails.renamed(piece, names[name]) for piece in parts]
        if options.step < DAY and not self.new_form:
            clocks.check_weather(weather, self.memory.weather)
        self._weather = tails.joined(self.memory.weather, weather)
        tables = {names[t.name]: one for one in taken for p in one.parts.values() for t in p.tracks}
        afresh = None
        while afresh != self._afresh:  # A change of step shows only once the table is made.
            afresh, self.new = set(self._afresh), self._joined(named, tables, options)
            found = self._tabulated(taken, outside.numbered_stations, options)
            found = found._replace(table=self._new_rows(found.table, options))
        for one in taken:
            meters = {names[track.name] for part in one.parts.values() for track in part.tracks}
            if meters and meters.isdisjoint(self.known) and not one.table.options.layout.columns:
                doubts.check_first(one, options.counted)
        return found

    def _joined(
        self, named: dict[str, Pieces], tables: Mapping[str, Taken], options: ReadOptions
    ) -> dict[str, Pieces]:
        """Put each meter's tail before its new pieces, and return those in the meter's form."""
        new, unit = {}, self.memory.unit  # A joiner is brought to it, to count rightly in a total.
        for name, pieces in named.items():
            try:
                new[name] = self._conformed(name, pieces, tables.get(name), unit, options)
            except forms.Unlike as how:
                self._differs(name, how)
            else:
                self._pieces[name] = tails.joined(self._meter(name).tail, new[name])
        if self.new_form and len(new) < len(named):
            return self._joined(named, tables, options)
        self.aside.refuse_unless_some_of(self._pieces)
        return new

    def _differs(self, name: str, how: forms.Unlike) -> None:
        if self.new_form:
            self._afresh.add(name)
        else:
            self.aside.add_unlike(name, how)

    def _conformed(
        self, name: str, pieces: Pieces, source: Taken | None, unit: str, options: ReadOptions
    ) -> Pieces:
        meter, loads = self._meter(name), pieces.get(LOAD, [])
        layout = source.table.options.layout if source else Layout()
        if meter.form is None:
            self.unsure.add(name)
            is_remembered = layout.name == EARLIER and layout.values not in ("", "unknown")
            if is_remembered and not options.values:
                loads = list(map(forms.of_own_kind, loads))
            unit = "" if name in self.known else unit
            return pieces | {LOAD: [forms.in_unit(piece, unit) for piece in loads]}
        stated = all(tails.channel_of(piece).unit for piece in loads)
        if meter.form.unit and not stated and layout.name == EARLIER and not layout.columns:
            raise forms.Unlike(f"its readings were in {meter.form.unit}, and no longer say so")
        if stated != bool(meter.form.unit):
            self.unsure.add(name)
        if (tail := meter.tail.get(LOAD, [])) and len(tails.times_of(loads)):
            pieces = clocks.with_times(pieces, tail) if layout.columns else pieces
            clocks.check(pieces[LOAD], tail, source)
        return pieces | {LOAD: forms.conformed(pieces.get(LOAD, []), tail, meter.form, options)}

    def _tabulated(self, taken: list[Taken], numbered: bool, options: ReadOptions) -> ReadResult:
        def attempt(names: Sequence[str], options: ReadOptions, weather: Pieces) -> ReadResult:
            meters = [tails.without_last_fall(self._pieces[name]) for name in names]
            meters += self._with_a_station(set(names), weather)
            return read.tabulated(taken, *tails.collected(meters, weather, numbered), options)

        def trial(names: Sequence[str]) -> None:
            attempt(names, dataclasses.replace(options, notes=[], counted=set(), forms={}), {})

        try:
            return attempt(list(self._pieces), options, self._weather)
        except ValueError:
            read_ones = [
                name for name, one in self._pieces.items() if len(tails.times_of(one[LOAD]))
            ]
            if not (bad := self.aside.find(read_ones, trial)):
                raise
        self._pieces = {name: one for name, one in self._pieces.items() if name not in bad}
        return attempt(list(self._pieces), options, self._weather)

    def _with_a_station(self, present: set[str], weather: Pieces) -> list[Pieces]:
        """The absent meters that stations are named for. Without them, all would be averaged."""
        stations = {piece.tracks[0].name for parts in weather.values() for piece in parts}
        stems = {words.stem(name) for name in stations} - {()}
        return [
            {LOAD: meter.tail[LOAD]}
            for name, meter in self.memory.meters.items()
            if name not in present
            and LOAD in meter.tail
            and (name in stations or words.stem(name) in stems)
        ]

    def _new_rows(self, table: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
        """Leave out the days that only a tail gave, and bring the loads to their stored step."""
        stamps = table.iloc[:, 0].dt.tz_localize(None)
        days = stamps.to_numpy("datetime64[D]").astype(np.int64) + EPOCH
        wanted, factors = np.zeros(len(table), bool), np.ones(len(table))
        for name, rows in table.groupby("series").indices.items():
            meter = self._meter(name := str(name))
            if name not in self._pieces:  # It is absent, and has only its station's weather.
                wanted[rows], factors[rows] = True, np.nan
                continue
            if form := options.forms.get(name):
                try:
                    factors[rows], form = forms.rescaled(meter.form or form, form, options)
                except forms.Unlike as how:
                    self._differs(name, how)
                    continue
                # One reading does not show its step, so it must not set that of all later ones.
                if meter.form or np.ptp(tails.times_of(self._pieces[name][LOAD])):
                    self._forms[name] = form
            own, tail = self._pieces[name][LOAD], meter.tail.get(LOAD, [])
            self._pieces[name][LOAD] = forms.settled(own, options.counted)
            again = tails.days_read_again(self.new[name][LOAD], tail)
            wanted[rows] = ~np.isin(days[rows], list(again)) | table["load"].iloc[rows].isna()
        self.aside.refuse_unless_some_of(self._pieces.keys() - self.aside.reasons.keys())
        return table.assign(load=table["load"] * factors)[wanted]

    def _on_stored_scale(self, found: ReadResult) -> ReadResult:
        self.new_scale = bool(found.scale) and not self.memory.scale
        self.memory.scale = scale = self.memory.scale or found.scale
        if found.scale in ("", scale):
            return found._replace(scale=scale)
        found.notes.append(f"Temperatures in {found.scale} were converted to {scale}.")
        converted = {
            name: degrees.converted(found.table[name].to_numpy(), found.scale, scale)
            for name in (TEMPERATURE, WEATHER_FORECAST)
            if name in found.table
        }
        return found._replace(table=found.table.assign(**converted), scale=scale)

    def written(self, name: str) -> Floats | None:
        """A meter's new readings as its file has them. It is None if they are its table's loads."""
        pieces = self.new.get(name, {}).get(LOAD)
        return np.concatenate([piece.values for piece in pieces]) if pieces else None

    def last_days(self) -> dict[str, int]:
        """The day of each meter's last new reading, whether or not that ends a step."""
        times = {name: tails.times_of(pieces[LOAD]) for name, pieces in self.new.items()}
        return {name: int(own.max() // DAY) for name, own in times.items() if len(own)}

    def accept(self, ends: Mapping[str, float]) -> None:
        """Remember how some meters were read, each up to the day in `ends`, which may be inf."""
        self._warn_of_other_forms(ends)
        lasts, adopted = [], {}
        for name, end in ends.items():
            meter = self.memory.meters.setdefault(name, Meter())
            if meter.form is None and name in self.known and name in self._forms:
                adopted[name] = self._forms[name]
            meter.form = self._forms.get(name, meter.form)
            times = tails.times_of(self._pieces.get(name, {}).get(LOAD, []))
            if len(times := times[times < end * DAY]):
                lasts.append(int(times.max()))
                days = tails.days_to_keep(meter.form.steps if meter.form else ())
                meter.tail = tails.cut(self._pieces[name], lasts[-1], days)
        for form in list(adopted.values())[:1]:
            steps = " or ".join(map(duration, sorted(form.steps)))
            say(
                f"The state has no record of the earlier files of {listing(adopted, 4)}. They are "
                f"taken to have been as this one is, with {form.unit or 'no unit'} at {steps}."
            )
        if lasts:
            weather = self.memory.weather | self._weather
            self.memory.weather = tails.cut(weather, max(lasts), tails.TAIL_DAYS)

    def _warn_of_other_forms(self, names: Collection[str]) -> None:
        """The reader compares the meters of one run, and this those of different runs."""
        earlier = collections.Counter(
            meter.form.wording for meter in self.memory.meters.values() if meter.form
        )
        for usual, _ in earlier.most_common(1):
            new = (name for name in names if name in self._forms and name not in self.known)
            words_of = {name: self._forms[name].wording for name in new}
            odd = [name for name, said in words_of.items() if said not in ("", usual)]
            if usual and odd:
                warnings.warn(
                    f"The load of {listing(odd)} is in {words_of[odd[0]]}, and the others' in "
                    f"{usual}, so a total of them would be wrong.",
                    stacklevel=2,
                )
