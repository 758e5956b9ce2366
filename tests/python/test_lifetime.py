"""Threads, signals, forks, and what a model leaves behind."""

import gc
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import gradus

# Given a start, it counts for longer than any test runs.
ENDLESS = ".input start(n) from none. n(X) :- start(X). n(Y) :- n(X), X < 1000000000, Y = X + 1."
UNLIMITED = {"max_tuples": 10**12, "max_rounds": 10**12}

needs_proc = pytest.mark.skipif(not Path("/proc/self/statm").exists(), reason="reads /proc")


def once_running(action):
    """A listener for progress, and a thread that acts when that is first called."""
    running = threading.Event()
    thread = threading.Thread(target=lambda: running.wait() and action(), daemon=True)
    thread.start()
    return lambda tuples, rounds: running.set()


def interrupt():
    os.kill(os.getpid(), signal.SIGINT)


def test_ctrl_c_cancels_an_update_and_leaves_the_model_as_it_was():
    model = gradus.Model(ENDLESS, {"start": [10**9]}, **UNLIMITED)
    threading.Timer(0.2, interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        model.state("start", [0])
    assert list(model["n"]) == list(model["start"]) == [(10**9, 1)]
    assert model.state("start", [10**9 - 2]).appeared == 2


@pytest.mark.parametrize("load", [gradus.Model, gradus.run])
def test_ctrl_c_cancels_a_load(load):
    threading.Timer(0.2, interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        load(ENDLESS, {"start": [0]}, **UNLIMITED)


def test_another_thread_runs_during_a_call_and_can_cancel_it():
    model = gradus.Model(ENDLESS, on_progress=once_running(lambda: model.cancel()), **UNLIMITED)
    with pytest.raises(gradus.CancelledError):
        model.state("start", [0])
    assert model.relations == {"n": 0, "start": 0}


def test_ctrl_c_ends_the_wait_for_a_busy_model():
    running = threading.Event()
    model = gradus.Model(ENDLESS, on_progress=lambda *_: running.set(), **UNLIMITED)
    with ThreadPoolExecutor() as pool:
        busy = pool.submit(model.state, "start", [0])
        running.wait()
        threading.Timer(0.1, interrupt).start()
        with pytest.raises(KeyboardInterrupt):
            model.degree("n", 0)
        assert not busy.done()
        model.cancel()
        assert isinstance(busy.exception(), gradus.CancelledError)


def test_a_listener_that_uses_its_model_gets_an_error_and_not_a_hang():
    model = gradus.Model(ENDLESS, on_progress=lambda *_: model.stats, **UNLIMITED)
    with pytest.raises(gradus.Error, match="within one of its own calls"):
        model.state("start", [0])
    assert model.stats.tuples == 0


def test_threads_share_a_model_and_each_has_its_own_transactions():
    model = gradus.Model(".input p(x) from none. .input q(x) from none.", workers=2)

    def work(thread):
        for number in range(thread * 50, thread * 50 + 50):
            with model.transaction():
                model.state("p", [number])
                time.sleep(0)
                model.state("q", [number])
            assert model.degree("q", number) == 1
            assert len(model.query("p(X), not q(X)")) == 0

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(work, range(6)))
    assert model["q"]["x"] == list(range(300))


def test_a_closed_model_says_so(program):
    with gradus.Model(program, {"knows": []}) as model:
        pass
    model.close()
    with pytest.raises(gradus.ClosedError, match="closed"):
        model.query("trust(A, B)")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_use_after_a_fork_is_an_error(program):
    model = gradus.Model(program, {"knows": [(1, 2)]}, workers=2)
    solution = gradus.run(program, {"knows": [(1, 2)]}, workers=2)
    if (child := os.fork()) == 0:
        status = 1
        try:
            signal.alarm(60)
            with pytest.raises(gradus.ClosedError, match="after a fork"):
                model.set_weight("hop", 0.5)
            model.close()
            assert len(solution["trust"]) == 1
            del model, solution
            gc.collect()
            assert gradus.Model("p(1).", workers=2).degree("p", 1) == 1
            status = 0
        finally:
            os._exit(status)
    assert os.waitpid(child, 0)[1] == 0
    assert model.set_weight("direct", 0.5).changed == 1


@needs_proc
def test_a_thousand_models_leave_nothing_behind(program):
    facts = {"knows": [(f"p{n}", f"p{n + 1}", 0.5) for n in range(20)]}

    def cycle(count):
        for _ in range(count):
            model = gradus.Model(program, facts, workers=2)
            with model.transaction():
                model.set_weight("hop", 0.5)
            assert len(model["trust"]) == 210
        del model
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        return workers(), pages * os.sysconf("SC_PAGESIZE")

    def workers():
        # A thread that has been joined is listed for a moment longer.
        time.sleep(0.1)
        return len(os.listdir("/proc/self/task"))

    gc.disable()
    try:
        threads, memory = cycle(100)
        threads_after, memory_after = cycle(1000)
    finally:
        gc.enable()
    assert threads_after <= threads
    assert memory_after - memory < 4 << 20
