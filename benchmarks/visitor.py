"""A visitor without a browser, so that a crowd costs the server's processor and little else."""

import asyncio
import time
from typing import Any

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import connect


class Visitor:
    """Speaks Streamlit's protocol as its page does: reruns, sliders and the timers of fragments."""

    def __init__(self, url: str, page: str, study: str, token: str) -> None:
        self._url, self._page, self._study, self._token = url, page, study, token
        self._sliders: dict[str, str] = {}
        self._moved: dict[str, float] = {}
        self._timers: dict[str, asyncio.Task[None]] = {}
        self._idle, self._script = False, ""
        self.sent: list[str] = []  # every element since the last action, as text
        self.errors: list[str] = []

    async def open(self) -> None:
        self._socket = await connect(
            self._url.replace("http", "ws") + "/_stcore/stream",
            subprotocols=["streamlit"],  # type: ignore[list-item]
            additional_headers={"Cookie": f"simval_visitor={self._token}", "Origin": self._url},
            max_size=None,
            open_timeout=120,
            ping_interval=None,
        )
        self._listening = asyncio.create_task(self._listen())
        await self._rerun()

    async def close(self) -> None:
        for task in (self._listening, *self._timers.values()):
            task.cancel()
        await self._socket.close()

    async def move(self, slider: str, value: float) -> None:
        self._moved[self._sliders[slider]], self._idle = value, False
        self.sent.clear()
        await self._rerun()

    async def sees(self, words: str) -> float:
        """The time at which it does."""
        read = 0
        async with asyncio.timeout(180):
            while not any(words in text for text in self.sent[read:]):
                read = len(self.sent)
                await self._pause()
        return time.perf_counter()

    async def settled(self) -> float:
        """The time at which the page has no more work in the background."""
        async with asyncio.timeout(180):
            while not self._idle or self._timers:
                await self._pause()
        return time.perf_counter()

    async def _pause(self) -> None:
        if self._listening.done():
            raise ConnectionError("The page stopped listening.") from self._listening.exception()
        await asyncio.sleep(0.03)

    async def _rerun(self, fragment: str = "") -> None:
        message = BackMsg()
        state = message.rerun_script
        state.page_name, state.query_string = self._page, f"study={self._study}"
        state.page_script_hash = self._script
        state.fragment_id, state.is_auto_rerun = fragment, bool(fragment)
        for widget, value in self._moved.items():
            state.widget_states.widgets.add(id=widget).double_array_value.data.append(value)
        await self._socket.send(message.SerializeToString())

    async def _tick(self, fragment: str, seconds: float) -> None:
        while True:
            await asyncio.sleep(seconds)
            await self._rerun(fragment)

    async def _listen(self) -> None:
        async for data in self._socket:
            message = ForwardMsg.FromString(data)
            kind = message.WhichOneof("type")
            if kind == "new_session" and not message.metadata.run.fragment_ids:  # a full run
                self._idle = False
                while self._timers:
                    self._timers.popitem()[1].cancel()
            elif kind == "auto_rerun":
                timer = message.auto_rerun
                # Every page has a timer of a day, for reconnecting. That one is no sign of work.
                if timer.interval < 60 and timer.fragment_id not in self._timers:
                    tick = self._tick(timer.fragment_id, timer.interval)
                    self._timers[timer.fragment_id] = asyncio.create_task(tick)
            elif kind == "navigation":
                self._script = message.navigation.page_script_hash
            elif kind == "script_finished":
                self._idle |= message.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY
            elif kind == "delta":
                self._note(message.delta.new_element)

    def _note(self, element: Any) -> None:
        kind = element.WhichOneof("type")
        if kind == "slider":
            self._sliders[element.slider.label] = element.slider.id
        elif kind == "exception" or (
            kind == "alert" and element.alert.format == element.alert.ERROR
        ):
            self.errors.append(str(element))
        elif kind in ("markdown", "alert", "html"):
            self.sent.append(getattr(element, kind).body.replace("\\", ""))
