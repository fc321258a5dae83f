"""The browser's address: one entry in its history for each page, however the query changes."""

import itertools
import json
from collections.abc import Mapping
from urllib.parse import urlencode

import streamlit as st

# Streamlit adds an entry whenever the server changes the query, also on the way out of a page, and
# each costs a press of Back. So those entries are dropped, and the present one is rewritten.
# A script that arrives after its page was left does nothing.
_SCRIPT = """<script>((page, names, query, serial) => {
  window.simvalPush ??= history.pushState.bind(history);
  history.pushState = (state, title, to) => {
    if (new URL(to, location).pathname !== location.pathname) simvalPush(state, title, to);
  };
  const url = new URL(location);
  if (!url.pathname.replace(/[/]$/, "").endsWith(page)) return;
  names.forEach(name => url.searchParams.delete(name));
  new URLSearchParams(query).forEach((value, name) => url.searchParams.set(name, value));
  url.searchParams.sort();
  if (url.href !== location.href) history.replaceState(history.state, "", url);
})(...%s)</script>"""
_serial = itertools.count()  # the browser runs a script again only if its text has changed


def show(page: str, values: Mapping[str, str | None], key: str) -> None:
    """Put `values` into the query of the page at this URL path. None takes a name out."""
    query = urlencode({name: value for name, value in values.items() if value is not None})
    with st.container(key=f"unseen {key}"):
        arguments = json.dumps([page, list(values), query, next(_serial)])
        st.html(_SCRIPT % arguments, unsafe_allow_javascript=True)
