"""Runs in real processes, which get killed."""

import errno
import importlib
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pytest

import codes
from tcsogrand import load_result, simulate

job = partial(simulate, "ebch(16,11)", "awgn", 5, seed=2)
COMMAND = "-m tcsogrand simulate --code ebch(16,11) --ebn0 5 --seed 2 --workers 1 --errors 1e9"


@contextmanager
def python(*arguments, **options):
    with subprocess.Popen([sys.executable, *map(str, arguments)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_killed_run_frees_its_file_and_continues_to_the_same_counts(tmp_path):
    out = tmp_path / "fer.csv"
    with python(*COMMAND.split(), "--out", out, stderr=subprocess.DEVNULL):
        wait_until(out.exists)
        with pytest.raises(ValueError, match="in use by another run"):
            job(out=out)
    errors = load_result(out)[0].frame_errors + 20
    assert job(errors=errors, out=out) == job(errors=errors)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to one process")
def test_ctrl_c_saves_and_ends_without_a_traceback(tmp_path):
    out = tmp_path / "fer.csv"
    default = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with python(*COMMAND.split(), "--out", out, stderr=subprocess.PIPE, preexec_fn=default) as run:
        next(line for line in run.stderr if "errors in" in line and "in 0 frames" not in line)
        time.sleep(0.1)
        run.send_signal(signal.SIGINT)
        assert run.stderr.read().split() == ["tcsogrand:", "interrupted"]
        assert run.wait() == 130
    saved = load_result(out)
    assert saved == job(frames=saved[0].frames)


def test_two_threads_of_one_process_cannot_share_a_file(tmp_path):
    out, started, release = tmp_path / "fer.csv", threading.Event(), threading.Event()

    class Held(ThreadPoolExecutor):
        def submit(self, *arguments):
            started.set()
            release.wait()
            return super().submit(*arguments)

    with ThreadPoolExecutor(1) as background, Held(1) as held:
        first = background.submit(job, frames=10, out=out, executor=held)
        try:
            assert started.wait(300)
            with pytest.raises(ValueError, match="in use"):
                job(frames=10, out=out)
        finally:
            release.set()
        assert first.result() == load_result(out)


@pytest.mark.filterwarnings("ignore:cannot save")
def test_a_full_disk_leaves_the_last_whole_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    out = tmp_path / "fer.csv"
    before = job(frames=100, out=out)
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "fsync", full)
        job(frames=3000, out=out)
    assert load_result(out) == before
    assert list(tmp_path.iterdir()) == [out]
    assert job(frames=3000, out=out) == job(frames=3000)


def hold(monkeypatch, out, refusals):
    """Refuse to replace `out` so many times, as Windows does while a program has it open."""
    replace, left = os.replace, iter(range(refusals))

    def refusing(source, target):
        if os.path.basename(target) == out.name and next(left, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr("tcsogrand._runs.counted.ledger._SAVE_SECONDS", -1)
    monkeypatch.setattr("tcsogrand._runs.counted.ledger.sleep", lambda _: None)


def test_a_save_that_fails_is_warned_of_once_and_tried_again(tmp_path, monkeypatch):
    hold(monkeypatch, out := tmp_path / "fer.csv", 3)
    with pytest.warns(UserWarning, match="cannot save .* keeps trying") as caught:
        result = job(frames=300, out=out)
    assert len(caught) == 1 and result == load_result(out) == job(frames=300)
    assert list(tmp_path.iterdir()) == [out]


@pytest.mark.filterwarnings("ignore:cannot save")
def test_results_whose_file_stays_held_are_kept_beside_it(tmp_path, monkeypatch):
    hold(monkeypatch, out := tmp_path / "fer.csv", 10**6)
    with pytest.raises(PermissionError, match="the results are in") as failure:
        job(frames=300, out=out)
    (spare,) = tmp_path.iterdir()
    assert str(spare) in str(failure.value) and load_result(spare) == job(frames=300)


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_counts(tmp_path):
    distributed = pytest.importorskip("distributed")
    expected = job(errors=300)
    contact = tmp_path / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", contact]
    worker = ["-m", "distributed.cli.dask_worker", *common, "--no-nanny", "--nthreads", 1]
    start = partial(python, stderr=subprocess.DEVNULL, cwd=tmp_path)
    with (
        start("-m", "distributed.cli.dask_scheduler", *common, "--port", 0),
        start(*worker, "--name", "victim", "--local-directory", tmp_path) as victim,
        start(*worker, "--name", "survivor", "--local-directory", tmp_path),
        distributed.Client(scheduler_file=contact, set_as_default=False) as client,
        ThreadPoolExecutor(1) as background,
    ):
        client.wait_for_workers(2, timeout=300)
        workers = client.scheduler_info()["workers"]
        (address,) = (key for key, facts in workers.items() if facts["name"] == "victim")
        running = background.submit(job, errors=300, scheduler=client.scheduler.address)
        wait_until(lambda: client.processing()[address])
        victim.kill()
        assert not running.done()
        assert running.result(timeout=300) == expected
        assert len(client.nthreads()) == 1


OWN_MODULE = """
import siso

class Decoder(siso.ExactMAP):
    pass
"""


def test_only_dasks_workers_need_a_users_module_and_waiting_is_off_the_clock(
    tmp_path, monkeypatch, capsys
):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "my_decoders.py").write_text(OWN_MODULE)
    monkeypatch.syspath_prepend(tmp_path / "own")
    decoder = importlib.import_module("my_decoders").Decoder(codes.ebch(16, 11))
    contact = tmp_path / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", contact]
    worker = ["-m", "distributed.cli.dask_worker", *common, "--no-nanny", "--nthreads", 1]
    worker += ["--local-directory", tmp_path]
    start = partial(python, stderr=subprocess.DEVNULL, cwd=tmp_path)
    with (
        start("-m", "distributed.cli.dask_scheduler", *common, "--port", 0),
        distributed.Client(scheduler_file=contact, set_as_default=False) as client,
        ThreadPoolExecutor(1) as background,
    ):
        run = partial(job, frames=100, decoder=decoder, executor=client)
        running = background.submit(run, progress=True)
        wait_until(lambda: "Waiting for a worker" in capsys.readouterr().err)
        with start(*worker, cwd=tmp_path / "own"):
            result = running.result(timeout=300)
        assert result == job(frames=100, decoder=decoder)
        assert result[0].seconds <= result[0].worker_seconds + 1e-6
        with start(*worker), pytest.raises(ValueError, match="import the module 'my_decoders'"):
            run()


@pytest.mark.skipif(sys.platform == "win32", reason="These are POSIX locks and signals")
def test_sigterm_saves_and_leaves_no_hidden_file(tmp_path):
    out = tmp_path / "fer.csv"
    with python(*COMMAND.split(), "--out", out, stderr=subprocess.DEVNULL) as run:
        wait_until(out.exists)
        run.terminate()
        assert run.wait() == -signal.SIGTERM
    assert list(tmp_path.iterdir()) == [out] and load_result(out)[0].frames


@pytest.mark.skipif(sys.platform == "win32", reason="These are POSIX locks")
def test_another_users_lock_file_or_no_locks_at_all_do_not_stop_a_run(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    def read_only(path, mode="r", *arguments, **options):
        if path.suffix == ".lock" and mode != "rb":
            raise PermissionError(errno.EACCES, "Permission denied")
        return opened(path, mode, *arguments, **options)

    out, opened = tmp_path / "fer.csv", Path.open
    (tmp_path / ".fer.csv.lock").touch()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", read_only)
        assert job(frames=10, out=out) == load_result(out)
    monkeypatch.setattr("fcntl.lockf", no_locks)
    with pytest.warns(UserWarning, match="cannot lock"):
        assert job(frames=20, out=out)[0].frames == 20


FORKED = """
import multiprocessing, os, signal
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from _tcsogrand.signals import unwinding_on_signals

with unwinding_on_signals(), ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
    try:
        pool.submit(signal.raise_signal, signal.SIGTERM).result()
    except BrokenProcessPool:
        print("the parent goes on")
"""
CALLED_BACK = """
import ctypes, signal, time
from _tcsogrand.signals import unwinding_on_signals

compiler = {"__name__": "llvmlite.binding", "signal": signal}
exec("def called_back(): signal.raise_signal(signal.SIGTERM)", compiler)
with unwinding_on_signals():
    try:
        ctypes.CFUNCTYPE(None)(compiler["called_back"])()
        for _ in range(3000):
            time.sleep(0.01)
    finally:
        print("cleaned up", flush=True)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="These fork, and use POSIX signals")
@pytest.mark.parametrize(
    ("program", "status", "said"),
    [(FORKED, 0, "the parent goes on"), (CALLED_BACK, -signal.SIGTERM, "cleaned up")],
    ids=["a forked worker", "the compiler"],
)
def test_sigterm_ends_only_its_own_process_and_without_a_traceback(program, status, said):
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip()) == (status, said)
    assert "Traceback" not in done.stderr
