import threading
from functools import partial

import pytest

from estimator_nodes.errors import InputError
from estimator_nodes.nodes.workers import BackgroundWorker


@pytest.fixture
def stalled():
    """A worker in the middle of a long job, and the event that ends it."""
    worker, release = BackgroundWorker(), threading.Event()
    worker.post("map", 1, release.wait)
    yield worker, release
    release.set()
    worker.stop()


def test_a_backlog_keeps_its_order_and_sheds_old_jobs_of_a_kind(stalled):
    (worker, release), done, finished = stalled, [], threading.Event()
    for number in range(10):
        worker.post("scan", 2, partial(done.append, number))
    worker.post("pose", 2, partial(done.append, "pose"))
    worker.post("end", 1, finished.set)
    release.set()
    finished.wait()
    assert done == [0, 8, 9, "pose"]


def test_a_question_to_a_busy_worker_is_refused_and_has_no_later_effect(stalled):
    (worker, release), done = stalled, []
    with pytest.raises(InputError, match="busy"):
        worker.ask(partial(done.append, "refused"))
    release.set()
    assert worker.ask(done.copy) == []
