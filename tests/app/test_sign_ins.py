"""Who is admitted, and for how long."""

import time

import pytest

import simval_core as sv
from simval_app.server import access, provider
from simval_app.server.sign_ins import SignIns
from simval_app.studies.store import Store
from simval_app.studies.study import Study


@pytest.mark.parametrize(
    ("email", "more", "reason"),
    [
        ("Ann@Uni.edu", {}, None),
        ("bo@firm.com", {"email_verified": True}, None),
        ("cy@firm.com", {}, "neither it nor firm.com is on this server's list"),
        ("ann@uni.edu", {"email_verified": False}, "has not verified ann@uni.edu"),
        ("ann@evil-uni.edu", {}, "not allowed here"),
        ("ann@uni.edu.evil.org", {}, "not allowed here"),
        ("uni.edu", {}, "gave no email address"),
        (None, {}, "gave no email address"),
    ],
)
def test_the_allow_list_says_why_it_refuses(email, more, reason):
    said = access.refusal({"sub": "1", "email": email, **more}, ["uni.edu", "bo@firm.com"])
    assert said is None if reason is None else reason in said


def signed_in(account, nonce, hours_ago=0):
    return access.by_claims({"sub": account, "nonce": nonce, "iat": time.time() - 3600 * hours_ago})


def test_signing_out_ends_all_of_an_account_s_sign_ins_on_every_server(tmp_path):
    here, there = SignIns(Store(tmp_path).path), SignIns(Store(tmp_path).path)
    laptop, phone, other = signed_in("ann", 1), signed_in("ann", 2), signed_in("bo", 3)
    assert [here.ended(laptop), there.ended(phone), there.ended(other)] == [None] * 3
    here.end_all(laptop)
    assert "signed out" in there.ended(laptop)
    assert "signed out" in there.ended(phone)
    assert [there.ended(other), there.ended(signed_in("ann", 4))] == [None] * 2


@pytest.mark.parametrize(
    ("hours", "age", "holds"),
    [(None, 23, True), (None, 25, False), ("48", 25, True), ("9999", 31 * 24, False)],
)
def test_a_sign_in_runs_out(tmp_path, monkeypatch, hours, age, holds):
    if hours:
        monkeypatch.setenv("SIMVAL_SIGN_IN_HOURS", hours)
    assert (SignIns(Store(tmp_path).path).ended(signed_in("ann", 1, age)) is None) == holds


def test_nobody_is_admitted_while_the_record_cannot_be_read(tmp_path):
    path = Store(tmp_path).path
    path.write_bytes(b"garbage" * 1000)
    assert "cannot be checked" in SignIns(path).ended(signed_in("ann", 1))


def test_claiming_moves_one_browser_s_studies_or_none(tmp_path, monkeypatch):
    store = Store(tmp_path)
    kept, deleted, others = (store.create(f"browser:{b}", Study()) for b in "aab")
    store.discard(deleted.id, "browser:a")
    store.create("account:full", Study())
    monkeypatch.setenv("SIMVAL_MAX_STUDIES", "1")
    with pytest.raises(sv.InputError, match="SIMVAL_MAX_STUDIES"):
        store.hand_over("browser:a", "account:full")
    store.hand_over("browser:a", "account:ann")
    assert [each.id for each in store.listing("account:ann")] == [kept.id]
    assert [each.id for each in store.listing("account:ann", deleted=True)] == [deleted.id]
    assert store.open(others.id).owner == "browser:b"


def test_entra_for_several_tenants_is_named_without_asking_it(monkeypatch):
    monkeypatch.setattr("urllib.request.urlopen", lambda *_, **__: pytest.fail("It was asked."))
    address = "https://login.microsoftonline.com/common/v2.0/.well-known/openid-configuration"
    assert "single tenant" in provider.trouble({"server_metadata_url": address})
