from driving import choose, go, load_sample, says, settle, table
from playwright.sync_api import expect


def test_a_case_is_opened_from_the_map_and_follows_the_user(page, server):
    load_sample(page, server.url, "Ten regions")
    says(page, "cautious is closest in 8 of 10 regions; carefree is closer in Highlands and")
    assert table(page, "Each measure over all cases")["carefree"]["Closest in"] == "2 of 10"

    page.get_by_test_id("stDataFrame").first.click(position={"x": 60, "y": 35 * 4 + 17})
    says(page, "carefree is closest.")
    go(page, "Data")
    says(page, "2024-11-09 to 2025-03-22 (20 periods)")
    assert "case=Highlands" in page.url

    page.goto(page.url.replace("/data", "/comparison").replace("Highlands", "Capital"))
    says(page, "cautious is closest.")
    settle(page)
    choose(page, "Case", "All cases")
    says(page, "cautious is closest overall.")
    expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)
    assert "case=" not in page.url
