import asyncio
import os
import signal
import sys
import time

import pytest
from shiny import reactive

import bayes_sr as sr
from bayes_sr.present.app.job import Job
from bayes_sr.present.app.worker import Worker


async def settle():
    for _ in range(20):
        await reactive.flush()
        await asyncio.sleep(0)


def test_a_result_is_seen_only_with_the_settings_that_made_it():
    async def scenario():
        setting, finish = reactive.Value("old"), asyncio.Event()

        async def stubborn(key):
            while not finish.is_set():
                try:
                    await finish.wait()
                except asyncio.CancelledError:
                    cancelled.append(key)
            if key == "bad":
                raise sr.DataError("Why not.")
            return f"result of {key}"

        async def after(act):
            with reactive.isolate():
                act()
            await settle()
            with reactive.isolate():
                return job.state(), job.result() or job.error()

        job, cancelled = Job(setting, stubborn), []
        assert await after(lambda: None) == ("unasked", None)
        assert await after(job.start) == ("running", None)
        assert await after(lambda: setting.set("new")) == ("withdrawn", None)
        assert cancelled == ["old"]
        # The old work finishes late.
        assert await after(finish.set) == ("withdrawn", None)
        assert await after(job.start) == ("done", "result of new")
        assert await after(lambda: setting.set("bad")) == ("withdrawn", None)
        assert await after(job.start) == ("failed", "Why not.")

    asyncio.run(scenario())


def test_only_the_user_is_said_to_have_cancelled():
    async def scenario():
        setting = reactive.Value("old")
        job, states = Job(setting, lambda _: asyncio.sleep(600)), []
        for act in (
            job.start,
            lambda: setting.set("new"),
            lambda: setting.set("old"),
            job.start,
            job.cancel_on_request,
        ):
            with reactive.isolate():
                act()
            await settle()
            with reactive.isolate():
                states.append(job.state())
        assert states == ["running", "withdrawn", "withdrawn", "running", "cancelled"]

    asyncio.run(scenario())


@pytest.mark.slow
def test_a_patient_worker_keeps_its_process_unless_a_cancelled_call_goes_on(tmp_path):
    async def scenario(worker):
        first = await worker.run(os.getpid)
        for seconds, is_kept in ((0.3, True), (600, False)):
            task = asyncio.create_task(worker.run(time.sleep, seconds))
            await asyncio.sleep(0.1)
            task.cancel()
            assert (await worker.run(os.getpid) == first) == is_kept

    worker = Worker(tmp_path, patience=2)
    try:
        asyncio.run(asyncio.wait_for(scenario(worker), 120))
    finally:
        worker.close()


@pytest.mark.posix("POSIX signals")
def test_cancelling_kills_the_process_and_the_next_call_gets_another(tmp_path):
    def endless(_=None):
        print(f"First step\n{os.getpid()}", file=sys.stderr)
        time.sleep(600)

    async def begun(worker):
        task = asyncio.create_task(worker.run(endless))
        while not worker.step(endless).isdecimal():
            assert not task.done()
            await asyncio.sleep(0.02)
        return task, int(worker.step(endless))

    async def scenario(worker):
        task, first = await begun(worker)
        waiting = asyncio.create_task(worker.run(os.getpid))
        await asyncio.sleep(0)
        assert "Waiting" in worker.step(os.getpid)
        task.cancel()
        assert await waiting != first
        with pytest.raises(ProcessLookupError):
            os.kill(first, 0)

        task, second = await begun(worker)
        os.kill(second, signal.SIGKILL)
        with pytest.raises(RuntimeError, match="died"):
            await task

        # The new process has yet to start, so this is cancelled while it is still being sent.
        task = asyncio.create_task(worker.run(endless, bytes(30_000_000)))
        await asyncio.sleep(0.1)
        task.cancel()
        assert await worker.run(len, "abc") == 3

    worker = Worker(tmp_path)
    try:
        asyncio.run(asyncio.wait_for(scenario(worker), 120))
    finally:
        worker.close()
