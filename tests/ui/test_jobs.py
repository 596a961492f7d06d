import pytest
from streamlit.testing.v1 import AppTest

from kepcore.runtime.scheduler import Scheduler
from kepcore.ui import jobs

FOREVER = 10**9


def script():
    from functools import partial

    import streamlit as st

    from kepcore.ui import jobs
    from tests.ui import tasks

    slot, to, button = st.session_state.wanted
    task = partial(tasks.count_up, to=to)
    st.session_state.run = jobs.run(slot, task, label="Counting", button=button)


@pytest.fixture
def submitted(monkeypatch):
    """Every job given to a scheduler with a single worker."""
    scheduler, given = Scheduler(1), []
    submit = scheduler.submit
    monkeypatch.setattr(scheduler, "submit", lambda job: given.append(job) or submit(job))
    monkeypatch.setattr(jobs, "scheduler", lambda: scheduler)
    monkeypatch.setattr(jobs, "QUICK", 0)
    yield given
    scheduler.close()


@pytest.fixture
def app():
    return AppTest.from_function(script, default_timeout=60)


def ask(app, to, slot="here", button=None):
    app.session_state.wanted = slot, to, button
    assert not app.run().exception
    return app.session_state.run


def test_new_arguments_replace_a_job_and_old_ones_come_from_the_cache(app, submitted):
    ask(app, 2)
    assert submitted[0].ended.wait(60)
    assert ask(app, FOREVER) == jobs.Run(None, finished=False)
    assert ask(app, 2) == jobs.Run("finished", finished=True)
    assert submitted[1].ended.wait(60)
    assert [job.status for job in submitted] == ["done", "stopped"]


def test_a_job_started_by_a_button_survives_a_change_of_settings(app, submitted):
    ask(app, FOREVER, button="Go")
    assert not submitted
    app.button(key="here.start").click().run()
    assert ask(app, 2, button="Go").value is None
    assert "earlier settings" in app.get("progress")[0].proto.text
    assert not submitted[0].stop_wanted


def test_a_page_that_was_left_gives_way_to_the_one_on_show(app, submitted):
    ask(app, FOREVER, slot="left")
    submitted[0].watched -= jobs.UNWATCHED
    ask(app, 2)
    assert submitted[1].ended.wait(60)
    assert [job.status for job in submitted] == ["stopped", "done"]


def two_jobs():
    from functools import partial

    from kepcore.ui import jobs
    from tests.ui import tasks

    jobs.stop_outdated()
    for slot in ("first", "second"):
        jobs.run(slot, partial(tasks.count_up), label="Counting")


def test_one_button_starts_every_cancelled_job_again(submitted):
    app = AppTest.from_function(two_jobs, default_timeout=60).run()
    for job in submitted:
        jobs.scheduler().stop(job)
        assert job.ended.wait(60)
    (again,) = app.run().button
    again.click().run()
    assert [job.stop_wanted for job in submitted] == [True, True, False, False]
