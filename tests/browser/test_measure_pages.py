import driving
from driving import choose, click, go, says, table, type_in, upload
from playwright.sync_api import expect


def long_form(values):
    return "step,x\n" + "".join(f"{step},{value}\n" for step, value in enumerate(values, start=1))


def load(page, server, write, history, **models):
    page.goto(f"{server.url}/data")
    upload(page, "History", write("history.csv", long_form(history)))
    upload(page, "Model runs", [write(f"{name}.csv", long_form(v)) for name, v in models.items()])


def test_every_tab_draws(page, server):
    driving.load_sample(page, server.url)
    for title in ["GSL-div", "SSM and GHM", "OPA", "Causal structure"]:
        go(page, title, "Measures")
        first = page.get_by_test_id("stPlotlyChart").first.bounding_box()
        assert first["y"] + first["height"] < 768, title
        for tab in page.get_by_role("tab").all_inner_texts():
            click(page, tab, "tab")
            panel = page.get_by_role("tabpanel").filter(visible=True)
            expect(panel.locator(".js-plotly-plot, table, textarea, input").first).to_be_visible()


def test_lampertis_table_from_the_page(page, server, write):
    load(
        page, server, write, [0.2, 0.3, 0.8, 0.4, 0.45, 0.15], A=[0.1, 0.25, 0.72, 0.45, 0.5, 0.35]
    )
    go(page, "GSL-div", "Measures")
    click(page, "Symbols", "tab")
    type_in(page, "Cut points", "0.3333, 0.6667")
    page.get_by_text("More options").click()
    choose(page, "Words", "Blocks")
    choose(page, "Bias correction", "None")
    click(page, "By word length", "tab")
    terms = table(page, "Terms by word length")
    assert [terms[length]["A"] for length in "123"] == ["0.951167", "0.710310", "0.420620"]


def test_a_word_too_long_is_shortened_with_a_click(page, server, write):
    load(page, server, write, [1, 2], A=[1, 3], B=[2, 1])
    go(page, "GSL-div", "Measures")
    assert "L=" not in page.locator("body").inner_text()
    click(page, "Lower L to 2")
    says(page, "A is closest by GSL-div")


def test_marys_friends_from_the_page(page, server, write):
    load(page, server, write, [5, 3, 8, 11, 10, 11], rising=range(6))
    go(page, "OPA", "Measures")
    row = table(page, "Matches and mismatches")["rising"]
    assert [row[key] for key in ("PM", "Matches", "Ties", "p-value (shuffle, exact)")] == [
        "0.857",
        "12",
        "1",
        "0.042",
    ]
    click(page, "Your prediction", "tab")
    type_in(page, "Prediction", "3 > 1, 2; 1 < 2")
    assert table(page, "Your prediction")["3 > 1, 2; 1 < 2"]["PM"] == "0.667"


def test_a_table_of_people_needs_no_model(page, server, write):
    rows = "id,group,0,5,sex\n1,a,1,2,f\n2,a,3,5,m\n3,a,2,4,f\n4,b,4,1,m\n5,b,3,2,f\n6,b,5,4,m\n"
    page.goto(f"{server.url}/data")
    upload(page, "History", [write("people.csv", rows)])
    go(page, "OPA", "Measures")
    type_in(page, "Prediction", "0 < 5")
    assert table(page, "Fit by group")["a"]["p-value"] == "0.125"
    assert table(page, "Difference between groups")["a"]["p-value"] == "0.100"
    page.get_by_role("combobox", name="Group column").click()
    page.get_by_role("option", name="sex").click()
    page.keyboard.press("Escape")
    click(page, "Read again")
    assert table(page, "Fit by group")["a, f"]["p-value"] == "0.250"


def test_text_series(page, server, write):
    load(page, server, write, ["up", "up", "down"] * 4, steady=["up", "down"] * 6)
    go(page, "SSM and GHM", "Measures")
    # Of ten windows of three steps, the two series share three "up, down, up".
    assert table(page, "SSM and GHM side by side")["steady"]["SSM"] == "14.0"
    click(page, "Symbols", "tab")
    says(page, "its own symbol: down, up")
    go(page, "Classical measures", "Measures")
    assert table(page, "Classical measures")["steady"]["RMSE ↓"] == "n/a"


def test_causal_work_is_credited_and_can_be_left_and_cancelled(page, server):
    driving.load_sample(page, server.url)
    go(page, "Causal structure", "Measures")
    says(page, "come from simval's own fast LiNGAM search")
    says(page, "usual for a model fitted to this history")
    says(page, "pass for independent, as LiNGAM assumes (the lingam package's HSIC test")
    says(page, "searched by the lingam package's DirectLiNGAM, but the graph by simval's")
    expect(page.locator(".annotation-text").filter(has_text="%)").first).to_be_visible()

    choose(page, "Picture", "The effects that Ω counts")
    choose(page, "Estimator", "VECM")
    page.get_by_text("More options", exact=True).click()
    page.get_by_role("spinbutton", name="Bootstrap draws").fill("10000")
    page.keyboard.press("Enter")
    says(page, "Bootstrapping")
    go(page, "Data")
    expect(page.get_by_test_id("stPlotlyChart").first).to_be_visible()
    driving.open_page(page, "Causal structure", "Measures")
    page.get_by_role("button", name="Cancel").click()
    says(page, "Significant effects: stopped")
    click(page, "3 Estimation", "tab")
    assert len(table(page, "Johansen's trace test")) == 6
