import re

import driving
import pytest
from playwright.sync_api import expect


@pytest.mark.parametrize(
    ("lesson", "slider", "destination", "model"),
    [
        ("words", "b: symbols", "GSL-div", "Model A"),
        ("recovery", "L: longest word", "Comparison", "ARMA 0.5 2"),
        ("prices", "Memory", "SSM and GHM", "Model C"),
        ("wiggles", "Follower's offset", "OPA", "Follower"),
        ("causes", "Correlation", "Causal structure", "Wages drive prices"),
        ("fitting", "Waves in the model", "Comparison", "closest on the held-out period"),
    ],
)
def test_a_lesson_responds_and_opens_in_the_dashboard(
    server, page, lesson, slider, destination, model
):
    page.goto(f"{server.url}/lesson_{lesson}")
    driving.settle(page)
    expect(page.locator(".js-plotly-plot").first).to_be_visible()
    before = page.get_by_test_id("stMain").inner_text()
    page.get_by_role("slider", name=slider).press("ArrowRight")
    expect(page.get_by_test_id("stMain")).not_to_have_text(before, use_inner_text=True)
    driving.settle(page)
    page.get_by_role("button", name="Open in the dashboard").click()
    expect(page.get_by_role("heading", name=destination, level=1)).to_be_visible()
    driving.settle(page)
    expect(page.get_by_test_id("stMain")).to_contain_text(model)


def test_a_mistyped_point_is_explained(server, page):
    page.goto(f"{server.url}/lesson_words")
    driving.type_in(page, "Model A", "0.1, 0.2")
    expect(page.get_by_role("alert")).to_contain_text("Model A has 2 values. Give it 6")


def test_a_lessons_link_holds_its_settings_and_one_back_restores_them(server, page):
    lesson = f"{server.url}/lesson_outbreak"
    page.goto(f"{lesson}?days=2&draw=nonsense")
    driving.says(page, "and could have produced this outbreak")
    driving.says(page, "no usable value for “Draw”")
    expect(page).to_have_url(f"{lesson}?days=2")
    page.get_by_role("slider", name="Days ill").press("End")
    expect(page).to_have_url(f"{lesson}?days=6")
    driving.settle(page)
    expect(page.get_by_text("no usable value")).to_have_count(0)

    def back_to_the_lesson():
        page.go_back()
        driving.says(page, "yet it is unlikely to have produced this outbreak")
        driving.settle(page)
        expect(page.get_by_role("slider", name="Days ill")).to_have_attribute("aria-valuetext", "6")
        expect(page).to_have_url(f"{lesson}?days=6")

    page.get_by_role("button", name="Open in the dashboard").click()
    expect(page).to_have_url(re.compile(r"/comparison\?study=[\w-]+$"))
    driving.settle(page)
    comparison = page.url
    driving.go(page, "Studies", "Keep and share")
    expect(page).to_have_url(comparison.replace("comparison", "studies"))
    page.go_back()
    expect(page.get_by_role("heading", name="Comparison", level=1)).to_be_visible()
    expect(page).to_have_url(comparison)
    back_to_the_lesson()
    driving.go(page, "Studies", "Keep and share")
    back_to_the_lesson()

    page.set_viewport_size({"width": 390, "height": 844})
    expect(page.get_by_test_id("stSlider")).to_be_in_viewport(ratio=1)
    expect(page.locator(".js-plotly-plot").first).to_be_in_viewport(ratio=0.5)
