"""Knowing the visitor: by OpenID Connect where that is set up, and otherwise by a cookie."""

import re
import secrets

import streamlit as st

from simval import text
from simval_app.server import access, environment
from simval_app.server.access import Visitor

_VISITOR, _DESTINATION = "simval_visitor", "simval_destination"
_YEAR = 365 * 24 * 3600


def _cookie(name: str, pattern: str) -> str | None:
    value = st.context.cookies.get(name)
    return value if isinstance(value, str) and re.fullmatch(pattern, value, re.ASCII) else None


def _set_cookie(name: str, value: str, seconds: int) -> None:
    """Streamlit reads cookies but cannot set them, so the page does. Values are only tokens."""
    assert re.fullmatch(r"[\w.-]*", value, re.ASCII)
    cookie = f"{name}={value}; Max-Age={seconds}; Path=/; SameSite=Lax"
    secure = '(location.protocol === "https:" ? "; Secure" : "")'
    st.container(key="unseen cookie").html(
        f'<script>document.cookie = "{cookie}" + {secure}</script>', unsafe_allow_javascript=True
    )


def _sign_in_is_set_up() -> bool:
    return st.secrets.load_if_toml_exists() and "auth" in st.secrets


def admit(page: str) -> Visitor | None:
    """The visitor, or None after drawing the way in. `page` is the URL path that they asked for."""
    if not (environment.sign_in_required() or _sign_in_is_set_up()):
        token = st.session_state.setdefault(
            "token", _cookie(_VISITOR, r"[\w-]{32}") or secrets.token_urlsafe(24)
        )
        _set_cookie(_VISITOR, token, _YEAR)
        local = access.is_local(
            st.get_option("server.address"), st.get_option("server.baseUrlPath"), st.context.headers
        )
        return access.by_cookie(token, local)
    signed_in = st.user.get("is_logged_in") is True
    if signed_in and (visitor := access.by_claims(st.user.to_dict(), environment.allow_list())):
        _set_cookie(_DESTINATION, "", 0)
        return visitor
    st.title("Sign in to simval")
    if not _sign_in_is_set_up():
        st.error("This server needs sign-in, but has no provider set up. Ask whoever runs it.")
    elif signed_in:
        st.error(
            text.markdown(
                f"{st.user.get('email') or 'This account'} is not allowed here. Use another "
                "account, or ask whoever runs this server."
            )
        )
        st.button("Sign out", on_click=st.logout)
    else:
        st.markdown("This server is for its team only.")
        st.button("Sign in", type="primary", on_click=st.login)
        destination = f"{page}.{st.query_params.get('study', '')}"
        if re.fullmatch(r"\w*\.[\w-]*", destination, re.ASCII):
            _set_cookie(_DESTINATION, destination, 600)
    return None


def destination() -> tuple[str, str] | None:
    """Once after signing in: the page and study that the visitor had asked for."""
    if st.session_state.get("arrived") or not st.user.get("is_logged_in"):
        return None
    st.session_state["arrived"] = True
    page, _, study = (_cookie(_DESTINATION, r"\w*\.[\w-]*") or ".").partition(".")
    return (page, study) if page or study else None
