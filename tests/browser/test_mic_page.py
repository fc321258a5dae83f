import driving
from driving import click, go, says, table


def test_the_mic_page_names_the_closest_and_shows_its_rounding(page, server):
    driving.load_sample(page, server.url, "Sunspots")
    go(page, "MIC", "Measures")
    says(page, "is closest by MIC")
    assert table(page, "MIC of each model")["clockwork"]["In the 95% set"] == "no"
    click(page, "Rounding", "tab")
    says(page, "With enough bits")
    click(page, "What predicts a step", "tab")
    says(page, "A variable is predicted from these sources")
