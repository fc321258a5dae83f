import threading
import time

from simval_app.server.turns import LATER, Turns


def queued(turns, order, name, later=0):
    def work():
        with turns.taken(later):
            order.append(name)

    before, thread = turns.waiting, threading.Thread(target=work, daemon=True)
    thread.start()
    while turns.waiting == before and thread.is_alive():
        time.sleep(0.001)
    return thread


def test_pages_go_in_order_of_arrival_and_before_what_can_wait():
    turns, order = Turns(longest=600), []
    with turns.taken():
        threads = [queued(turns, order, "redraw", LATER)]
        threads += [queued(turns, order, name) for name in "abc"]
        assert order == []
        turns.step_back()
        order.append("the rest")
    for thread in threads:
        thread.join(30)
    assert order == ["a", "b", "c", "redraw", "the rest"]


def test_a_page_that_is_stuck_loses_its_turn():
    turns, order = Turns(longest=0.05), []
    with turns.taken():
        for thread in [queued(turns, order, name) for name in "ab"]:
            thread.join(30)
        assert order == ["a", "b"]
