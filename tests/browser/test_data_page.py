import re

import layouts
import numpy as np
from driving import choose, click, go, says, table, type_in, upload
from playwright.sync_api import expect

from benchmarks.applied import outbreak


def test_a_sweep_is_matched_renamed_prepared_and_plotted(page, server, write, rng):
    def flock(growth):
        return (100 * np.exp(rng.normal(growth, 0.01, 60).cumsum())).round(1)

    rows = [
        f'"{run}","{growth}","{step}","{count}"'
        for run, growth in enumerate([0.02, 0.02, 0.05, 0.05, 0.08], start=1)
        for step, count in enumerate(flock(growth))
    ]
    sweep = layouts.LEAD + "\n".join(['"[run number]","growth","[step]","count sheep"', *rows])
    census = "Year;Sheep\n" + "".join(
        f"{1900 + t};{n}\n" for t, n in enumerate(flock(0.05))
    ).replace(".", ",")
    page.goto(f"{server.url}/data")
    upload(page, "History", write("census.csv", census))
    upload(page, "Model runs", write("sweep.csv", sweep))
    says(page, "'count sheep' to 'Sheep'")
    click(page, "Match them")
    click(page, "Use growth rates")

    click(page, "Models", "tab")
    type_in(page, "Name to show", "**slow** <b>")
    choose(page, "Model to edit", "growth=0.08")
    click(page, "Remove this model")
    click(page, "Change periods")
    type_in(page, "From", "1920")
    says(page, "1920 to 1959 (40 periods)")
    click(page, "Change transforms")
    says(page, "Runs, as compared")

    go(page, "Comparison")
    assert set(table(page, "Leaderboard")) == {"**slow** <b>", "growth=0.05"}
    expect(page.locator(".xtitle", has_text="growth")).to_be_visible()
    click(page, "Where the measures agree", "tab")
    expect(page.locator(".legendtext", has_text="**slow** <b>").first).to_be_visible()


def test_an_ambiguous_file_is_asked_about_and_can_be_corrected(page, server, write, rng):
    page.goto(f"{server.url}/data")
    upload(page, "History", write("h.csv", "x\n1\n3\n2\n5\n"))
    upload(page, "Model runs", write("m.txt", layouts.saved(np.savetxt, rng.normal(size=(7, 9)))))
    says(page, "ambiguous which is time")
    choose(page, "Time runs along", "Rows")
    click(page, "Models", "tab")
    assert table(page, "Models")["m"]["Holds"] == "9 runs of 7 steps, 1 variable"

    click(page, "Files", "tab")
    choose(page, "File", "m.txt")
    page.get_by_text("Correct how it is read").click()
    choose(page, "Time runs along", "Columns")
    type_in(page, "Model", "walk")
    click(page, "Read again")
    click(page, "Models", "tab")
    assert table(page, "Models")["walk"]["Holds"] == "7 runs of 9 steps, 1 variable"


def test_a_table_is_marked_by_hand(page, server, write):
    rows = [f"{t},{kind},{100 * kind + t * t},{t % 3}\n" for t in range(8) for kind in range(2)]
    page.goto(f"{server.url}/data")
    upload(page, "History", write("h.csv", "x\n1\n3\n2\n5\n"))
    upload(page, "Model runs", write("m.csv", "tick,kind,n,<b>noise\n" + "".join(rows)))
    expect(page.get_by_role("button", name="Mark kind as “Run”")).to_be_visible()
    page.get_by_text("Say how to read m.csv").click()
    choose(page, re.compile("^kind$"), "Name of a variable")
    says(page, "Read as 1 run of 8 steps, 3 variables")
    choose(page, "noise", "Ignored")
    says(page, "Read as 1 run of 8 steps, 2 variables")
    choose(page, re.compile("^kind$"), "Run")
    says(page, "Read as 2 runs of 8 steps, 1 variable")
    click(page, "Done")
    page.reload()
    click(page, "Models", "tab")
    assert table(page, "Models")["m"]["Holds"] == "2 runs of 8 steps, 1 variable"


def test_a_doubtful_reading_is_shown_and_a_replaced_history_can_be_brought_back(
    page, server, write
):
    def years(first, values):
        return "year,x\n" + "".join(f"{first + t},{x}\n" for t, x in enumerate(values))

    page.goto(f"{server.url}/data")
    upload(page, "History", write("old.csv", years(2000, [1, 4, -999.0, 2, 5, 3])))
    upload(page, "Model runs", write("m.csv", years(2000, [1, 4, 6, 2, 5, 3])))
    click(page, "Change periods")
    type_in(page, "From", "2001")
    go(page, "Comparison")
    says(page, "-999 is read as a number")

    go(page, "Data")
    upload(page, "History", write("revised.csv", years(2000, [1, 4, 7, 2, 5, 3])))
    expect(page.get_by_role("textbox", name="From")).to_have_value("2001")
    upload(page, "History", write("wrong.csv", years(1900, [1, 2, 3])))
    says(page, "Replaced revised.csv. These settings no longer fit, and were dropped: From.")
    click(page, "Undo")
    page.reload()
    says(page, "revised.csv: 6 steps")
    click(page, "Change periods")
    expect(page.get_by_role("textbox", name="From")).to_have_value("2001")


def test_a_model_that_is_too_short_is_mended_with_a_click(page, server, write, rng):
    def steps(count):
        return "x\n" + "\n".join(map(str, rng.normal(size=count)))

    page.goto(f"{server.url}/data")
    upload(page, "History", write("h.csv", steps(40)))
    upload(page, "Model runs", [write("long.csv", steps(40)), write("brief.csv", steps(30))])
    for title in ("Data", "Comparison"):
        go(page, title)
        expect(page.get_by_role("button", name="Use that window")).to_be_visible()
        assert not re.search(r"--[a-z]|start=", page.locator("body").inner_text())
    click(page, "Use that window")
    assert set(table(page, "Leaderboard")) == {"long", "brief"}


def test_dropped_steps_ended_runs_and_units_are_shown(page, server, write, rng):
    runs = outbreak(41, rng, first=2, steps=101)
    rows = [
        f"{run},{t},{new},{ill}\n"
        for run, path in enumerate(runs[1:])
        for t, (new, ill) in enumerate(path)
        if path[:t, 1].all()
    ]
    tenfold = 10 * runs[runs[:, :60, 0].sum(axis=1).argsort()[25], :60, 0]
    page.goto(f"{server.url}/data")
    upload(page, "History", write("h.csv", "cases\n" + "\n".join(map(str, tenfold))))
    upload(page, "Model runs", write("seir.csv", "run,step,cases,infected\n" + "".join(rows)))
    expect(page.get_by_role("button", name="Standardise")).to_be_visible()
    click(page, "Multiply runs by 10")
    says(page, "their last 41 steps or fewer are dropped")
    says(page, "died out or came to rest early")
    expect(page.locator(".legendtext", has_text="Dropped")).to_be_visible()
    click(page, "Change transforms")
    page.get_by_text("One model in other units").click()
    page.get_by_role("spinbutton", name="Multiply its cases by").fill("1000")
    page.keyboard.press("Tab")
    says(page, "as when units differ")


def test_a_guess_that_changes_the_winner_is_asked_about(page, server, write, rng):
    def curve(rate):
        return 1000 / (1 + 99 * np.exp(-rate * np.arange(41)))

    def column(values):
        return "size\n" + "\n".join(map(str, values))

    rates = {"slow": 0.24, "true": 0.25, "fast": 0.26}
    page.goto(f"{server.url}/data")
    upload(page, "History", write("h.csv", column(curve(0.25)[:40] + rng.normal(0, 5, 40))))
    upload(page, "Model runs", [write(f"{n}.csv", column(curve(r))) for n, r in rates.items()])
    says(page, "By their end: their first step is dropped.")
    go(page, "Comparison")
    says(page, "if the runs are lined up by their start, true could have produced")
    click(page, "Line up by their start")
    assert next(iter(table(page, "Leaderboard"))) == "true"
    go(page, "Data")
    says(page, "By their start: their last step is dropped.")
    click(page, "Change lining up")
    choose(page, "Line runs up by", "End")
    says(page, "By their end: their first step is dropped.")


def test_one_of_several_countries_is_chosen_in_a_select_box(page, server, write):
    rows = [f"{c},{2000 + n},{n * n + len(c)}" for c in ("Chad", "*Peru*") for n in range(12)]
    page.goto(f"{server.url}/data")
    upload(page, "History", write("h.csv", "\n".join(["country,year,gdp", *rows])))
    says(page, "h.csv: 12 steps of 2 cases")
    choose(page, "Keep the rows whose country is", "*Peru*")
    says(page, "h.csv: 12 steps of 1 variable")
    choose(page, "Keep the rows whose country is", "Chad")
    page.reload()
    expect(page.get_by_role("combobox", name="Keep the rows whose country is")).to_have_value(
        "Chad"
    )
