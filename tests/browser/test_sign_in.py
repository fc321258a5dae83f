"""Signing in and out with a real OpenID Connect provider, behind a real nginx."""

import contextlib
import json
import sys
import urllib.request
import uuid
from urllib.parse import urlsplit

import driving
import pytest
from driving import click, go, says, settle, upload
from playwright.sync_api import expect
from proxies import several, under_a_path

from simval_app.studies.store import Store

# The most groups that Entra lists in a token. Its cookies then outgrow nginx's default buffers.
GROUPS = [str(uuid.uuid5(uuid.NAMESPACE_OID, str(number))) for number in range(200)]


@contextlib.contextmanager
def provider(folder):
    """Yields its process. `process.flags(url)` are those of a server at `url` that uses it."""
    port = driving.free_port()
    metadata = f"http://127.0.0.1:{port}/.well-known/openid-configuration"

    def flags(url):
        secrets = folder / f"{urlsplit(url).port}.toml"
        secrets.write_text(
            f'[auth]\nredirect_uri = "{url}/oauth2callback"\ncookie_secret = "{"s" * 40}"\n'
            f'client_id = "simval"\nclient_secret = "test"\nserver_metadata_url = "{metadata}"\n'
        )
        return "--secrets", str(secrets), "--allow", "example.org"

    command = [sys.executable, "-m", "oidc_provider_mock", "--port", str(port)]
    with driving.running(command, metadata) as process:
        process.flags = flags
        claims = json.dumps({"email": "ann@example.org", "groups": GROUPS}).encode()
        headers = {"Content-Type": "application/json"}
        ann = urllib.request.Request(f"http://127.0.0.1:{port}/users/ann", claims, headers)
        ann.method = "PUT"
        urllib.request.urlopen(ann).close()
        yield process


@pytest.fixture
def visitor(browser):
    """Opens a link in a browser of its own. The provider's page gets no styles from afar."""
    with contextlib.ExitStack() as stack:

        def visit(link):
            page = driving.new_page(browser)
            stack.callback(page.context.close)
            page.route(lambda url: not url.startswith("http://127.0.0.1"), lambda r: r.abort())
            page.goto(link)
            return page

        yield visit


def sign_in(page, account, answer="Authorize"):
    page.get_by_role("button", name="Sign in").click()
    page.locator("input[name=sub]").fill(account)
    page.get_by_role("button", name=answer, exact=True).click()
    expect(page.get_by_test_id("stApp")).to_be_visible()
    settle(page)
    return page


def test_the_way_in_under_a_path(visitor, page, tmp_path, write):
    port, upstream = driving.free_port(), driving.free_port()
    url = f"http://127.0.0.1:{port}/simval"

    @contextlib.contextmanager
    def server(*flags):
        with (
            driving.dashboard(
                tmp_path, "--base-path", "simval", *flags, port=upstream, path="/simval"
            ),
            under_a_path(tmp_path, upstream, port),
        ):
            yield

    with server():
        ann = visitor(f"{url}/data")
        upload(ann, "History", write("secret plan.csv", "x\n1\n3\n2\n"))
        study = ann.url.split("?")[1]
        ann.goto("about:blank")

    with provider(tmp_path) as mock, server(*mock.flags(url)):
        for name in ("data", "", "comparison", "studies"):  # the first runs without app.py
            page.goto(f"{url}/{name}?{study}")
            expect(page.get_by_role("button", name="Sign in")).to_be_visible()
            assert page.get_by_role("heading").all_inner_texts() == ["Sign in to simval"]
            assert "secret plan" not in page.content()

        ann.goto(f"{url}/studies")
        sign_in(ann, "ann")
        assert sum(len(cookie["value"]) for cookie in ann.context.cookies()) > 12_000
        says(ann, "None yet")
        click(ann, "Claim for my account")
        expect(ann.get_by_role("button", name="Open", exact=True)).to_have_count(1)

        bo = sign_in(visitor(f"{url}/studies?{study}"), "bo@example.org", "Deny")
        says(bo, "it was declined")
        sign_in(bo, "bo@elsewhere.org")
        says(bo, "neither it nor elsewhere.org is on this server's list")
        expect(bo.get_by_text("secret plan")).to_have_count(0)
        sign_in(bo, "bo@example.org")
        says(bo, "secret plan is someone else's study")
        says(bo, "None yet")
        expect(bo.get_by_role("button", name="Claim for my account")).to_have_count(0)

        mock.kill()
        click(page, "Sign in")
        says(page, "does not answer")


def test_signing_out_ends_every_tab_on_every_server(visitor, tmp_path, write):
    port, other_port = driving.free_port(), driving.free_port()
    with (
        provider(tmp_path) as mock,
        driving.dashboard(tmp_path, *mock.flags(f"http://127.0.0.1:{port}")) as first,
        several(tmp_path, [first], port) as url,
        driving.dashboard(
            tmp_path, *mock.flags(f"http://127.0.0.1:{other_port}"), port=other_port
        ) as second,
    ):
        ann = sign_in(visitor(f"{url}/data"), "ann")
        upload(ann, "History", write("plan.csv", "x\n1\n3\n2\n"))
        go(ann, "Studies", "Keep and share")
        link, renaming = ann.url, ann.context.new_page()
        renaming.goto(link)
        says(renaming, "Signed in as")
        deleting = sign_in(visitor(link.replace(url, second.url)), "ann")
        ann.get_by_role("button", name="Sign out").click()
        expect(ann.get_by_text("Signed in as")).to_have_count(0)

        driving.type_in(renaming, "Name", "taken over")
        click(deleting, "Delete")
        for tab in renaming, deleting:
            says(tab, "You were signed out")
        assert Store(first.data).open(link.split("=")[1]).study.name == "plan"
