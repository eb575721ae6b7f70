"""NEM12 and Green Button."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from tests.reader.home import assert_sums, home

HOME = home("30min")


def nem12_channel(suffix, values, unit="kWh", meter="NMI0000017", tail="A,,,20240520000000,"):
    days = values.groupby(values.index.date)
    minutes = 1440 * len(days) // len(values)
    records = (f"300,{day:%Y%m%d},{','.join(map(str, own))},{tail}" for day, own in days)
    return [f"200,{meter},E1B1Q1,1,{suffix},N1,M17,{unit},{minutes},", *records]


def nem12(*records):
    return ["100,NEM12,202405200400,FROM,TO", *records, "900"]


def test_nem12_nets_each_meters_channels(read, capsys):
    fine = home("5min")["sold"]
    lines = nem12(
        *nem12_channel("E1", HOME["bought"]),
        *nem12_channel("E2", HOME["bought"] * 1000, "WH"),
        *nem12_channel("B1", fine),
        *nem12_channel("Q1", HOME["sold"], "kVArh"),
        *nem12_channel("E1", HOME["sold"], meter="NMI0000018"),
    )
    found = read(lines, daily="sum").groupby("series")
    assert_sums(found.get_group("NMI0000017"), pd.concat([2 * HOME["bought"], -fine]))
    assert_sums(found.get_group("NMI0000018"), HOME["sold"])
    assert "Q1" in capsys.readouterr().err


def test_nem12_as_a_spreadsheet_saves_it(read):
    lines = [
        line.replace(",", ";").replace(".", ",")
        for line in nem12(*nem12_channel("E1", HOME["bought"]))
    ]
    assert_sums(read(lines, daily="sum"), HOME["bought"])


def test_nem12_takes_the_latest_revision_and_no_null_data(read):
    first = nem12_channel("E1", HOME["bought"])
    first[1] = first[1].replace(",A,", ",N,")
    first[2:3] = [first[2].replace(",A,", ",V,"), "400,1,40,A,,", "400,41,48,N,,"]
    revised = nem12_channel("E1", HOME["sold"][-48:], tail="F14,,,20240521000000,")
    found = read(nem12(*revised), nem12(*first), daily="sum")
    expected = [np.nan, np.nan, HOME["bought"][96:144].sum(), HOME["sold"][-48:].sum()]
    np.testing.assert_allclose(found["load"], expected)


@pytest.mark.parametrize(
    ("cause", "old", "new"),
    [
        ("does not end with a 900", "\n900", ""),
        ("NEM13", "NEM12", "NEM13"),
        ("line 3: there should be 96 values", "kWh,30", "kWh,15"),
        ("line 4: '20240532' is not a date", "20240514", "20240532"),
        ("line 3: a record of type '300'", "200,", "500,"),
        ("no readings of active energy", "kWh", "kVArh"),
        ("line 2: 'kWh.' is not a unit", "kWh", "kWh."),
    ],
)
def test_a_bad_nem12_file_is_refused(read, cause, old, new):
    with pytest.raises(ValueError, match=cause):
        read("\n".join(nem12(*nem12_channel("E1", HOME["bought"]))).replace(old, new, 1))


NEW_YORK = {
    "dstEndRule": "B40E2000",
    "dstOffset": 3600,
    "dstStartRule": "360E2000",
    "tzOffset": -18000,
}
BERLIN = {"dstEndRule": "AE0E3000", "dstOffset": 3600, "dstStartRule": "3E0E2000", "tzOffset": 3600}


def tags(fields):
    return "".join(f"<e:{name}>{value}</e:{name}>" for name, value in fields.items())


def entry(kind, address, content, *related):
    links = [("self", address), *(("related", own) for own in related)]
    return (
        "<entry><title>Home</title>"
        + "".join(f'<link rel="{rel}" href="{href}"/>' for rel, href in links)
        + f"<content>{tags({kind: content})}</content></entry>\n"
    )


def green_button(*channels, clock=NEW_YORK):
    """A channel is its usage point's kind, its reading type's fields, and its values."""
    entries = [entry("LocalTimeParameters", "Clock/1", tags(clock))]
    for kind in {kind for kind, _, _ in channels}:
        service = tags({"ServiceCategory": tags({"kind": kind})})
        entries.append(entry("UsagePoint", f"Point/{kind}", service, "Clock/1"))
    for i, (kind, fields, values) in enumerate(channels):
        address, starts = f"Point/{kind}/Reading/{i}", [int(t.timestamp()) for t in values.index]
        readings = (
            tags({"timePeriod": tags({"duration": starts[1] - starts[0], "start": start})})
            + tags({"value": value})
            for start, value in zip(starts, values, strict=True)
        )
        block = "\n".join(tags({"IntervalReading": reading}) for reading in readings)
        entries += [
            entry("IntervalBlock", f"{address}/Block/1", block),
            entry("MeterReading", address, "", f"Type/{i}"),
            entry("ReadingType", f"Type/{i}", tags({"uom": 72} | fields)),
        ]
    spaces = 'xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi"'
    return f'<?xml version="1.0"?>\n<feed {spaces}>{"".join(entries)}</feed>'


def test_green_button_follows_its_links(read, capsys):
    bought, sold = ((1000 * HOME[n]).round().tz_localize("EST5EDT") for n in ("bought", "sold"))
    text = green_button(
        (1, {"uom": 169}, sold),
        (0, {"flowDirection": 19, "powerOfTenMultiplier": -1}, 10 * sold),
        (0, {"flowDirection": 1}, bought),
        (0, {"flowDirection": 1}, bought.resample("D").sum()),
    )
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("use.xml", text)
        archive.writestr("style.xslt", '<?xml version="1.0"?><stylesheet/>')
    for content in (text, text.encode("utf-16"), packed.getvalue()):
        assert_sums(read(content, daily="sum"), 1000 * HOME["net"])
    assert "gas" in capsys.readouterr().err


HOURS = pd.Series(400, pd.date_range("2024-07-01", periods=72, freq="h", tz="EST5EDT"))
QUARTERS = pd.Series(100, pd.date_range("2024-07-01", periods=288, freq="15min", tz="EST5EDT"))


@pytest.mark.parametrize(
    "channels",
    [
        [({}, HOURS), ({}, QUARTERS)],
        [({}, HOURS), ({}, QUARTERS[192:])],
        [({}, HOURS[:48]), ({}, QUARTERS[192:])],
        [({"accumulationBehaviour": 1}, 5000 + HOURS.cumsum()), ({}, HOURS)],
        [({"flowDirection": 4}, HOURS), ({"flowDirection": 19}, HOURS // 10)],
    ],
    ids=["two steps", "partly", "one after the other", "a register", "net and received"],
)
def test_green_button_counts_what_it_gives_twice_once(read, channels):
    text = green_button(*((0, *channel) for channel in channels))
    assert read(text, daily="sum")["load"].tolist() == [9600] * 3


def test_green_buttons_projected_readings_are_no_loads(read):
    projected = "<e:ReadingQuality><e:quality>12</e:quality></e:ReadingQuality><e:value>7<"
    values = HOURS.mask(HOURS.index.day == 2, 7)
    text = green_button((0, {}, values)).replace("<e:value>7<", projected)
    np.testing.assert_array_equal(read(text, daily="sum")["load"], [9600, np.nan, 9600])


@pytest.mark.parametrize(("zone", "clock"), [("EST5EDT", NEW_YORK), ("Europe/Berlin", BERLIN)])
@pytest.mark.parametrize("step", ["h", "D"])
def test_green_buttons_days_follow_its_clock(read, zone, clock, step):
    times = pd.date_range("2024-03-01", "2024-11-05", freq=step, tz=zone, inclusive="left")
    values = pd.Series(np.arange(len(times)) % 7, times)
    found = read(green_button((0, {}, values), clock=clock), daily="sum")
    assert_sums(found, values.tz_localize(None))


@pytest.mark.parametrize(
    ("cause", "old", "new"),
    [
        ("DOCTYPE", "<feed", '<!DOCTYPE feed [<!ENTITY a SYSTEM "a.csv">]><feed'),
        ("cut off", "</feed>", ""),
        ("nested deeper", "<entry>", "<a>" * 60),
        ("text is longer", "Home", "o" * 2**21),
        ("line 4: 'x0' is not a number", "<e:value>", "<e:value>x"),
        ("no electricity", "<e:uom>72", "<e:uom>73"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_xml_is_refused(read, cause, old, new):
    text = green_button((0, {}, (0 * HOME["sold"]).astype(int)))
    with pytest.raises(ValueError, match=cause):
        read(text.replace(old, new, 1))
