"""A team instance: behind a real nginx, and with a real OpenID Connect provider."""

import contextlib
import os
import shutil
import subprocess
import sys

import driving
import pytest
from driving import click, go, says, settle, table, upload
from playwright.sync_api import expect
from simulate import ROOT, US_HISTORY, US_MODELS

from simval_app.cli import main

PAGES = ["", *sorted(path.stem for path in (ROOT / "pages").glob("*.py"))]


@contextlib.contextmanager
def nginx(folder, port, upstream):
    """With the configuration from the manual."""
    if (program := shutil.which("nginx")) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("nginx was not found.")
    location = (ROOT / "docs" / "nginx.conf").read_text().replace(":8501", f":{upstream}")
    scratch = "".join(
        f"{kind}_temp_path {folder}/{kind};"
        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} "
        f"http {{ access_log off; {scratch} server {{ listen 127.0.0.1:{port};\n{location} }} }}"
    )
    url = f"http://127.0.0.1:{port}/simval"
    with driving.running(
        [program, "-e", "stderr", "-c", folder / "nginx.conf"], f"{url}/_stcore/health"
    ):
        yield url


def test_under_a_sub_path_where_visitors_list_only_their_own(browser, page, tmp_path, write):
    upstream, large = (
        driving.free_port(),
        write("large.csv", US_MODELS[0].read_text() + "\n" * 1_200_000),
    )
    with (
        driving.dashboard(
            tmp_path, "--base-path", "simval", port=upstream, path="/simval"
        ) as server,
        nginx(tmp_path, driving.free_port(), upstream) as url,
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

    for name in PAGES:  # each on a fresh server, where Streamlit runs a page without app.py
        with signed() as server:
            page.goto(f"{server.url}/{name}?{study}")
            expect(page.get_by_role("button", name="Sign in")).to_be_visible()
            assert page.get_by_role("heading").all_inner_texts() == ["Sign in to simval"]
            assert "secret plan" not in page.content()
            page.goto("about:blank")


def test_an_allow_list_without_a_provider_does_not_start(monkeypatch, capsys):
    monkeypatch.setenv("SIMVAL_ALLOW", "example.org")
    assert main(["serve"]) == 2
    assert "--secrets" in capsys.readouterr().err
