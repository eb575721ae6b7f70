import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import streamgain
from tests import portfolios
from tests.hours import on_a_clock
from tests.streams import zone

QUIET = "--disable-background-networking --disable-component-update --disable-sync --disable-quic"
HOSTILE = "</script><script>window.ran=1</script><img src=x onerror='window.ran=1'>$data"


@pytest.fixture
def report(cli):
    """Open a backtest's report in Chromium, which must log no error and fetch nothing."""
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    trouble = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=QUIET.split()
        )

        def opened(*arguments, rows=None):
            if rows is None:
                result = cli("backtest", *arguments, "--report", "report.html")
                assert result.code == 0, result.err
            else:
                streamgain.report(rows, "report.html")
            page, url = browser.new_page(), Path("report.html").resolve().as_uri()
            page.on("console", lambda message: trouble.append(message.text))
            page.on("pageerror", lambda error: trouble.append(error))
            page.on("request", lambda request: request.url == url or trouble.append(request.url))
            page.goto(url)
            return page, result.out if rows is None else None

        yield opened
        browser.close()
    assert not trouble


def test_the_page_says_how_good_it_is_and_then_whether_borrowing_helped(report):
    page, out = report()
    ours, river = (float(re.search(rf"{m}.* ([\d.]+) *\n", out)[1]) for m in ("switch", "river"))
    said = [page.inner_text("h1") + ".", *page.inner_text("h1 + p").splitlines()]
    assert said == out.split("\n\n")[1].splitlines()
    assert said[0] == "streamgain is better than yesterday's load."
    verdict = [page.inner_text("#borrowing h2") + ".", *page.inner_text("#verdict").splitlines()]
    assert verdict[:-1] == out.splitlines()[-3:] and "may be read every day" in verdict[-1]
    assert "load, kW" in page.inner_text("#load") and "2004-10" in page.inner_text("#months")
    assert "target" not in page.inner_text("#ages") and "target" in page.inner_text("#switch")
    assert "switch" not in page.inner_text("#summary")
    assert "a gain" in page.inner_text("#test") and "cannot tell" in page.inner_text("#test")
    assert page.locator("svg").count() == 9
    assert f"{ours:.2f}" in page.inner_text("#table") and f"{river:.2f}" in page.inner_text(
        "#table"
    )
    first = page.inner_html("#load")
    page.select_option("#window", label="all")
    assert page.inner_html("#load") != first


def test_hours_get_a_profile_and_charts_by_hour(report):
    page, _ = report("--every", "1h", "--days", 40)
    assert page.locator("#within svg").count() == 4 and "12:00" in page.inner_text("#hours")
    first = page.inner_html("#profile")
    page.select_option("#window", label="all")
    assert page.inner_html("#profile") != first and "NaN" not in page.inner_html("#within")


def test_a_name_stays_text(report):
    pd.concat([zone(HOSTILE), zone("b", 1)]).to_csv("loads.csv", index=False)
    page, _ = report("loads.csv", "--target", HOSTILE)
    assert page.evaluate("window.ran") is None
    assert page.inner_text("#shown") == HOSTILE
    assert page.inner_text("body").count(HOSTILE) == 4


def test_a_thousand_series_can_be_sorted_searched_and_charted(report):
    zones = [zone(f"meter {i}", i, days=40, noise=0.02 + (i == 777)) for i in range(1000)]
    zones[5]["load"], zones[6]["load"] = 0.0, 7.0
    pd.concat(zones).to_csv("loads.csv", index=False)
    page, _ = report("loads.csv", "--all")
    assert page.locator("#table tbody tr").count() == 1000
    page.locator("#table thead").get_by_text("streamgain").dblclick()
    assert page.inner_text("#table tbody td") == "meter 777"
    for name in ("meter 5", "meter 6", "meter 999"):
        page.fill("#find", name)
        page.locator("#table tbody").get_by_text(name, exact=True).click()
        assert page.inner_text("#shown") == name
    assert page.inner_text("#found") == "1 of 1,000 series"


def test_rows_from_a_file_get_a_page_whose_rival_stays_text(report):
    table = on_a_clock("2024-10-10", 40)
    table[HOSTILE] = (1.3 * table["load"]).where(table.index % 5 > 0)
    streamgain.backtest(table, rival=HOSTILE).to_csv("rows.csv", index=False)
    with pytest.warns(UserWarning, match="baselines"):
        page, _ = report(rows=pd.read_csv("rows.csv"))
    assert page.evaluate("window.ran") is None
    assert page.inner_text("h1") == f"streamgain is better than {HOSTILE}"
    assert all(HOSTILE in page.inner_text(f"#{id}") for id in ("summary", "load", "hours", "table"))
    assert "are missing" in page.inner_text("body") and not page.is_visible("#borrowing")
    assert not any("NaN" in svg.inner_html() for svg in page.locator("svg").all())


def test_totals_have_a_table_and_charts_of_their_own(report):
    listed = portfolios.sites().replace({"group": {"small": HOSTILE}})
    page, _ = report(rows=streamgain.backtest(portfolios.meters(), sites=listed, totals=True))
    assert page.evaluate("window.ran") is None and HOSTILE in page.inner_text("#totals")
    assert page.locator("#table tbody tr").count() == 8
    assert page.inner_text("#series option:checked") == "total" and not page.is_visible("#tested")
    page.select_option("#series", label="m1")
    assert page.is_visible("#tested")
