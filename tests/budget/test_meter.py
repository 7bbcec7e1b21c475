"""The meter and the scheduler, with work that costs just what each test says."""

import itertools

import pytest

from symepi.budget import LimitReached, Price, afford, attempt, charge, job_cache, meter, note_stop
from symepi.budget.scheduler import Task, schedule


def spend(units):
    for _ in range(units):
        charge(Price.STEP, 1 / Price.STEP.value)


def test_an_attempt_is_left_at_its_limit_and_the_program_goes_on():
    done = []
    with attempt(10.5) as work:
        for k in itertools.count():
            spend(1)
            done.append(k)
    assert (len(done), work.stopped, work.is_whole) == (10, "work limit", False)


def test_an_outer_limit_ends_the_inner_block_and_its_own():
    reached = []
    with attempt(5):
        with attempt(100):
            spend(6)
        reached.append("after the inner block")
    assert reached == []


def test_a_call_that_is_refused_costs_nothing():
    with attempt(10) as outer:
        with attempt(share=1 / 2) as inner:
            afford(Price.STEP, 6 / Price.STEP.value)
        spend(9)
    assert (inner.stopped, outer.stopped, outer.is_whole) == ("work limit", None, False)


@pytest.mark.parametrize(("limits", "more"), [({"share": 1 / 2}, True), ({"work": 50}, False)])
def test_only_a_limit_that_comes_from_the_allowance_calls_for_more(limits, more):
    with attempt(100) as task, attempt(), attempt(**limits):
        spend(60)
    assert task.could_use_more == more and not task.is_whole


def test_a_size_limit_is_recorded_and_calls_for_no_more():
    with attempt(100) as task:
        with attempt():
            raise LimitReached
        note_stop()
    assert task.inner_stops.total() == 2 and not task.could_use_more


def test_a_job_starts_with_empty_caches():
    cache = job_cache({"a": 1})
    meter.start_job()
    assert cache == {}


def ended(tasks, **options):
    events = schedule(lambda round_: tasks, 3, **options)
    return [(event.task.name, event.attempt.work) for event in events if event.has_ended]


def test_a_task_returns_with_eight_times_more_until_it_ends_or_has_no_more_tries():
    tasks = [
        Task("long", lambda: spend(50), 10, None),
        Task("short", lambda: spend(1), 10, None),
        Task("endless", lambda: spend(10**6), 10, None),
        Task("optional", lambda: spend(50), 10, None, tries=1),
    ]
    first = [(task.name, 10) for task in tasks]
    assert ended(tasks) == [*first, ("long", 80), ("endless", 80), ("endless", 640)]


def test_the_steps_of_a_task_share_one_allowance():
    steps = []

    def stepwise():
        for k in itertools.count():
            spend(3)
            steps.append(k)
            yield

    ended([Task("stepwise", stepwise, 10, None, tries=1)])
    assert steps == [0, 1, 2]


def test_a_try_that_got_stuck_is_passed_over():
    tasks = [Task(name, lambda: None, 10, None) for name in "abc"]
    assert [name for name, _ in ended(tasks, skipped=[1])] == ["a", "c"]
