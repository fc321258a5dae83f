import weakref
from types import SimpleNamespace

import streamlit.runtime
from streamlit.runtime.memory_session_storage import MemorySessionStorage
from streamlit.runtime.websocket_session_manager import WebsocketSessionManager

from simval_app.server import memory


def test_a_closed_tab_is_forgotten_though_nobody_else_comes(monkeypatch):
    class Tab:
        session = SimpleNamespace(id="closed")

    storage = MemorySessionStorage(ttl_seconds=0)
    server = SimpleNamespace(_session_mgr=WebsocketSessionManager(storage, None, None, None))
    monkeypatch.setattr(streamlit.runtime, "exists", lambda: True)
    monkeypatch.setattr(streamlit.runtime, "get_instance", lambda: server)
    storage.save(tab := Tab())
    tab = weakref.ref(tab)
    assert tab()
    memory.forget_closed_tabs()
    assert tab() is None
