import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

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

        def opened(*arguments):
            result = cli("backtest", *arguments, "--report", "report.html")
            assert result.code == 0, result.err
            page, url = browser.new_page(), Path("report.html").resolve().as_uri()
            page.on("console", lambda message: trouble.append(message.text))
            page.on("pageerror", lambda error: trouble.append(error))
            page.on("request", lambda request: request.url == url or trouble.append(request.url))
            page.goto(url)
            return page, result.out

        yield opened
        browser.close()
    assert not trouble


def test_the_page_opens_with_the_verdict_and_draws_five_charts(report):
    page, out = report()
    ours, river = (float(re.search(rf"{m}.* ([\d.]+) *\n", out)[1]) for m in ("switch", "river"))
    said = [page.inner_text("h1") + ".", *page.inner_text("h1 + p").splitlines()]
    assert said == out.splitlines()[-3:]
    assert "a gain" in page.inner_text("#test") and "cannot tell" in page.inner_text("#test")
    assert page.locator("svg").count() == 5
    assert f"{ours:.2f}" in page.inner_text("#table") and f"{river:.2f}" in page.inner_text(
        "#table"
    )
    first = page.inner_html("#load")
    page.select_option("#window", label="all")
    assert page.inner_html("#load") != first


def test_hours_get_a_profile_and_charts_by_hour(report):
    page, _ = report("--every", "1h", "--days", 40)
    assert page.locator("#within svg").count() == 3 and "12:00" in page.inner_text("#hours")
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
