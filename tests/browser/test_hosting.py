"""A team instance: behind a real nginx, and with a real OpenID Connect provider."""

import contextlib
import os
import shutil
import sqlite3
import subprocess
import sys

import driving
import numpy as np
import psutil
import pytest
from driving import click, go, says, settle, table, upload
from layouts import saved
from playwright.sync_api import expect
from simulate import ROOT, US_HISTORY, US_MODELS

from simval_app.cli import main


@contextlib.contextmanager
def nginx(folder, url, configuration):
    if (program := shutil.which("nginx")) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("nginx was not found.")
    scratch = "".join(
        f"{kind}_temp_path {folder}/{kind};"
        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} "
        f"http {{ access_log off; {scratch}\n{configuration} }}"
    )
    with driving.running(
        [program, "-e", "stderr", "-c", folder / "nginx.conf"], f"{url}/_stcore/health"
    ):
        yield url


def under_a_path(folder, upstream):
    """With the configuration from the manual, as is `several`."""
    address = f"127.0.0.1:{driving.free_port()}"
    location = (ROOT / "docs" / "nginx.conf").read_text().replace(":8501", f":{upstream}")
    return nginx(folder, f"http://{address}/simval", f"server {{ listen {address};\n{location} }}")


def several(folder, servers):
    address = f"127.0.0.1:{driving.free_port()}"
    lines = " ".join(f"server {server.url.removeprefix('http://')};" for server in servers)
    manual = (ROOT / "docs" / "nginx-several.conf").read_text()
    manual = manual.replace("server server:8501;", lines).replace("8080", address)
    return nginx(folder, f"http://{address}", manual)


def test_two_servers_on_one_folder_with_dask_and_one_killed_in_a_save(page, tmp_path, write, rng):
    h, a, b, c = (
        write(f"{name}.npy", saved(np.save, rng.normal(size=(20, 60)[name == "h" :])))
        for name in "habc"
    )
    flags = "--scheduler", f"tcp://127.0.0.1:{(port := driving.free_port())}"

    def saving(server):
        return any(
            file.path.endswith("-journal") for file in psutil.Process(server.pid).open_files()
        )

    with (
        driving.dask(tmp_path, port),
        driving.dashboard(tmp_path, *flags) as first,
        driving.dashboard(tmp_path, *flags) as second,
        several(tmp_path, [first, second]) as url,
    ):
        page.goto(f"{url}/data")
        upload(page, "History", h)  # an upload fails at any server but the page's own
        upload(page, "Model runs", [a, b])
        go(page, "Comparison")
        link, before = page.url, table(page, "Verdict")
        for server in first, second:
            page.goto(link.replace(url, server.url))
            settle(page)
            assert table(page, "Verdict") == before

        page.goto(link.replace("comparison", "data"))
        settle(page)
        with contextlib.closing(sqlite3.connect(first.data / "studies.sqlite")) as reader:
            reader.executescript("BEGIN; SELECT * FROM studies")  # a save now halts at its commit
            page.locator("input[type=file]").nth(1).set_input_files(c)
            (victim,) = driving.until(lambda: list(filter(saving, [first, second])))
            victim.kill()
        says(page, "An upload was lost")  # with no reload, by the other server
        says(page, "2 models: a and b")
        settle(page)
        upload(page, "Model runs", c)
        says(page, "3 models: a, b and c")
        go(page, "Comparison")
        assert (page.url, sorted(table(page, "Verdict"))) == (link, ["a", "b", "c"])
        page.goto("about:blank")
    with contextlib.closing(sqlite3.connect(first.data / "studies.sqlite")) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert db.execute("SELECT count(*) FROM files").fetchall() == [(4,)]


def test_under_a_sub_path_where_visitors_list_only_their_own(browser, page, tmp_path, write):
    upstream, large = (
        driving.free_port(),
        write("large.csv", US_MODELS[0].read_text() + "\n" * 1_200_000),
    )
    with (
        driving.dashboard(
            tmp_path, "--base-path", "simval", port=upstream, path="/simval"
        ) as server,
        under_a_path(tmp_path, upstream) as url,
    ):
        assert "No visitor can list another's studies" in server.log()
        health = [sys.executable, "-m", "simval_app.server.health", str(upstream)]
        assert (
            subprocess.run(health, env={**os.environ, "SIMVAL_BASE_PATH": "simval"}).returncode == 0
        )
        page.goto(f"{url}/data")
        upload(page, "History", US_HISTORY)
        upload(page, "Model runs", large)
        go(page, "Studies", "Keep and share")
        expect(page.get_by_role("button", name="Open", exact=True)).to_have_count(1)
        link = page.get_by_test_id("stCode").inner_text()
        assert link.startswith(f"{url}/comparison?study=")

        other = driving.new_page(browser)
        other.goto(f"{url}/studies")
        says(other, "None yet")
        other.goto(link)
        settle(other)
        assert list(table(other, "Leaderboard")) == ["large"]
        other.context.close()
    assert subprocess.run(health, capture_output=True).returncode == 1


@pytest.fixture
def signed(tmp_path):
    """Starts servers that need sign-in."""
    provider, port = driving.free_port(), driving.free_port()
    metadata = f"http://127.0.0.1:{provider}/.well-known/openid-configuration"
    (tmp_path / "secrets.toml").write_text(
        f'[auth]\nredirect_uri = "http://127.0.0.1:{port}/oauth2callback"\n'
        f'cookie_secret = "{"s" * 40}"\n'
        f'client_id = "simval"\nclient_secret = "test"\nserver_metadata_url = "{metadata}"\n'
    )
    flags = ("--secrets", str(tmp_path / "secrets.toml"), "--allow", "example.org")
    with driving.running(
        [sys.executable, "-m", "oidc_provider_mock", "--port", str(provider)], metadata
    ):
        yield lambda: driving.dashboard(tmp_path, *flags, port=port)


def sign_in(browser, url, email):
    page = driving.new_page(browser)
    page.route(lambda url: not url.startswith("http://127.0.0.1"), lambda route: route.abort())
    page.goto(url)
    page.get_by_role("button", name="Sign in").click()
    page.locator("input[name=sub]").fill(email)
    page.get_by_role("button", name="Authorize", exact=True).click()
    page.wait_for_url(lambda now: now.startswith(url.split("/", 3)[0] + "//" + url.split("/")[2]))
    settle(page)
    return page


def test_sign_in(browser, page, signed, write):
    with signed() as server:
        ann = sign_in(browser, f"{server.url}/data", "ann@example.org")
        upload(ann, "History", write("secret plan.csv", "x\n1\n3\n2\n"))
        study = ann.url.split("?")[1]
        go(ann, "Studies", "Keep and share")
        expect(ann.get_by_role("button", name="Open", exact=True)).to_have_count(1)

        bo = sign_in(browser, f"{server.url}/studies?{study}", "bo@example.org")
        says(bo, "secret plan is someone else's study")
        says(bo, "None yet")
        eve = sign_in(browser, f"{server.url}/data?{study}", "eve@elsewhere.org")
        says(eve, "is not allowed here")
        expect(eve.get_by_text("secret plan")).to_have_count(0)
        click(ann, "Sign out")
        for each in (ann, bo, eve):
            each.context.close()

    with signed() as server:  # a fresh one, which runs its first page without app.py
        for name in ("data", "", "comparison", "studies"):
            page.goto(f"{server.url}/{name}?{study}")
            expect(page.get_by_role("button", name="Sign in")).to_be_visible()
            assert page.get_by_role("heading").all_inner_texts() == ["Sign in to simval"]
            assert "secret plan" not in page.content()


def test_an_allow_list_without_a_provider_does_not_start(monkeypatch, capsys):
    monkeypatch.setenv("SIMVAL_ALLOW", "example.org")
    assert main(["serve"]) == 2
    assert "--secrets" in capsys.readouterr().err
