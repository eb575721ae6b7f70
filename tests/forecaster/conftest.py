import pandas as pd
import pytest

from streamgain import LoadForecaster, datasets

CASES = [("zone1", "2005-01-01"), ("zone2", "2005-04-10"), ("zone14", "2005-07-01")]
CASES += [("zone18", "2005-10-15")]


@pytest.fixture(scope="module", params=CASES, ids=lambda case: case[0])
def new_zone(request, gefcom):
    """The other zones' past year, and the new zone's next two."""
    name, start = request.param[0], pd.Timestamp(request.param[1])
    days = (gefcom["date"] - start).dt.days
    past = gefcom[days.between(-365, -1) & (gefcom["series"] != name)].dropna()
    new = gefcom[days.between(0, 729) & (gefcom["series"] == name)].dropna()
    return past, new.reset_index(drop=True)


@pytest.fixture(scope="module", params=["1d", "1h"])
def new_series(request):
    """Sources, a new series' year, and its number of steps in a day."""
    table = datasets.gefcom2012(every=request.param).dropna()
    stamps, own = table.iloc[:, 0], table["series"] == "zone2"
    others = table["series"].isin(["zone5", "zone11", "zone13"])
    sources = LoadForecaster.from_history(table[others & (stamps < "2005")], "US").sources
    return sources, table[own & (stamps.dt.year == 2005)], 1 if request.param == "1d" else 24
