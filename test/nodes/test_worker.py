import itertools
import threading
from functools import partial

import pytest
from live import PATIENCE

from estimator_nodes.errors import InputError
from estimator_nodes.nodes.worker import Worker


@pytest.fixture
def stalled():
    """A worker in the middle of a long job, and the event that ends it."""
    worker, has_begun, release = Worker(turn=lambda: 3600.0), threading.Event(), threading.Event()
    worker.post(lambda: has_begun.set() or release.wait())
    worker.start()
    has_begun.wait()
    yield worker, release
    release.set()
    worker.stop()


def test_a_backlog_keeps_its_order_and_has_a_limit(stalled):
    (worker, release), done, has_room = stalled, [], threading.Event()
    worker.post(has_room.set)
    for number in range(1000):
        worker.post(partial(done.append, number))
    release.set()
    has_room.wait()
    assert worker.ask(done.copy) == list(range(99))


def test_a_question_to_a_busy_worker_is_refused_and_has_no_later_effect(stalled):
    (worker, release), done = stalled, []
    with pytest.raises(InputError, match="busy"):
        worker.ask(partial(done.append, "refused"))
    release.set()
    assert worker.ask(done.copy) == []


def test_an_error_goes_to_whoever_asked(stalled):
    worker, release = stalled
    release.set()
    with pytest.raises(ZeroDivisionError):
        worker.ask(lambda: 1 / 0)
    assert worker.ask(lambda: "still there") == "still there"


def test_it_wakes_from_the_shortest_of_pauses_after_a_job():
    turns, has_gone_on = itertools.count(), threading.Event()

    def turn():
        number = next(turns)
        if number % 2:
            worker.post(lambda: None)
        if number == 40_000:
            has_gone_on.set()
        return 1e-9

    worker = Worker(turn)
    worker.start()
    has_woken = has_gone_on.wait(PATIENCE)
    worker.stop()
    assert has_woken
