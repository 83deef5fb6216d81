import threading
import weakref

from cueline.common.kept_threads import KeptThreads


def test_jobs_one_after_another_share_a_thread():
    threads, used = KeptThreads("test"), []
    for _ in range(20):
        assert threads.start(lambda: used.append(threading.current_thread())).wait(30)
    assert len(set(used)) == 1
    assert used[0].daemon


def test_a_job_never_waits_for_another():
    threads, all_running = KeptThreads("test"), threading.Barrier(6)
    ended = [threads.start(all_running.wait) for _ in range(5)]
    all_running.wait(30)
    assert all(event.wait(30) for event in ended)


def test_an_idle_thread_holds_nothing_of_its_last_job():
    data = threading.Event()
    alive = weakref.ref(data)
    assert KeptThreads("test").start(data.set).wait(30)
    del data
    assert alive() is None
