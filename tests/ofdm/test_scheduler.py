"""The order in which the scheduler takes steps, and what it skips."""

import threading

import pytest
from gnuradio.noiserecycling.ofdm import scheduler as scheduling
from gnuradio.noiserecycling.ofdm.scheduler import CHEAP, FIRST_LOOK, ROUND, SEARCH, Job, Scheduler


def job(log, name, costs, **options):
    def steps():
        log.append((name, costs[0]))
        for cost in costs[1:]:
            yield cost
            log.append((name, cost))

    return Job(steps(), costs[0], is_required=costs[0] == FIRST_LOOK, **options)


def finish(scheduler, *jobs):
    for each in jobs:
        scheduler.add(each)
    while scheduler.unfinished:
        scheduler.help()
    return list(scheduler.finished())


@pytest.mark.parametrize(("is_live", "order"), [(False, "aaaabbbb"), (True, "abbaaabb")])
def test_offline_the_oldest_job_goes_first_and_live_the_cheapest_step(is_live, order):
    log, costs = [], [FIRST_LOOK, CHEAP, SEARCH, ROUND]
    finish(Scheduler(0, is_live), job(log, "a", costs), job(log, "b", costs))
    assert "".join(name for name, _ in log) == order


def test_a_late_job_gets_its_first_look_and_no_more():
    log = []
    late, timely = job(log, "late", [FIRST_LOOK, CHEAP], deadline=0), job(log, "timely", [FIRST_LOOK, SEARCH])
    assert len(finish(Scheduler(0, True), late, timely)) == 2
    assert log == [("late", FIRST_LOOK), ("timely", FIRST_LOOK), ("timely", SEARCH)]
    assert (late.was_skipped, timely.was_skipped) == (True, False)


def test_skipped_jobs_do_not_pile_up():
    log, scheduler = [], Scheduler(0, True)
    scheduler.add(first := job(log, "first", [FIRST_LOOK]))
    for _ in range(1000):
        scheduler.add(hard := job(log, "hard", [SEARCH]))
        assert scheduler.skip(hard)
    assert (scheduler.skip(first), len(scheduler._queue) < 100) == (False, True)
    assert (len(finish(scheduler)), log) == (1001, [("first", FIRST_LOOK)])


def test_every_worker_takes_a_job_and_an_error_reaches_the_owner():
    meeting, scheduler = threading.Barrier(3, timeout=30), Scheduler(3)

    def steps():
        yield 1 / meeting.wait() and CHEAP

    for _ in range(3):
        scheduler.add(Job(steps(), CHEAP))
    while scheduler.unfinished:
        scheduler.help(0.01)
    with pytest.raises(ZeroDivisionError):
        list(scheduler.finished())
    scheduler.close()
    assert "noiserecycling" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.parametrize(("is_behind", "together"), [(False, 3), (True, 2)])
def test_no_more_workers_run_than_there_are_cores_while_their_owner_is_behind(
    is_behind, together, monkeypatch
):
    monkeypatch.setattr(scheduling, "cores", lambda: 2)
    scheduler, inside, most, all_inside = Scheduler(3, is_live=True), [], [], threading.Event()

    def steps():
        inside.append(0)
        most.append(len(inside))
        if len(inside) == 3:
            all_inside.set()
        all_inside.wait(0.1 if is_behind else 60)
        inside.pop()
        yield from ()

    scheduler.set_behind(is_behind)
    for _ in range(3):
        scheduler.add(Job(steps(), FIRST_LOOK))
    while scheduler.unfinished:
        scheduler.help(0.01)
    scheduler.close()
    assert (len(most), max(most)) == (3, together)
