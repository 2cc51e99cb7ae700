"""From a history to a team, arrivals and deadlines. Monday 09:00 is unit 36, and a day has 96."""

import pytest

from app.domain.policy import Priority
from app.simulation.derivation import derive
from app.simulation.history import PastTicket, UnusableHistoryError, synthetic_history
from app.simulation.options import Conditions, Deadlines, Estimates
from tests.studio import moment


def past(created, who="Ada", skill="php", priority="normal", minutes=60, due=None):
    due_at = due and moment(due)
    return PastTicket(moment(created), Priority(priority), skill, minutes, minutes, (who,), due_at)


def requests(history, seed=0, **conditions):
    return list(derive(history, seed, Conditions(**conditions)).tickets)


def test_a_deadline_is_the_priority_s_hours_plus_twice_the_estimate_unless_one_is_known():
    history = [past("mon 15:00", priority="critical"), past("tue 09:00", due="tue 12:00")]

    tickets = requests(history)

    # Six working hours from Monday 15:00 end on Tuesday at 13:00.
    assert [(each.arrives, each.due) for each in tickets] == [(60, 96 + 52), (96 + 36, 96 + 48)]


def test_a_flat_deadline_ignores_the_tickets_size():
    history = [past("mon 09:00", priority="urgent", minutes=minutes) for minutes in (15, 2400)]

    # Sixteen working hours end on Tuesday at 17:00.
    assert {each.due for each in requests(history, deadlines=Deadlines.FLAT)} == {96 + 68}


def test_the_clock_of_a_ticket_from_the_weekend_starts_when_the_office_opens():
    _, saturdays = requests([past("mon 09:00"), past("sat 12:00", priority="critical")])

    assert (saturdays.arrives, saturdays.due) == (5 * 96 + 48, 7 * 96 + 36 + 24)


def test_a_guess_is_the_median_time_of_the_skills_earlier_tickets():
    sizes = [("php", 30), ("php", 600), ("css", 900), ("php", 90), ("php", 15)]
    history = [past(f"mon 1{n}:00", skill=s, minutes=size) for n, (s, size) in enumerate(sizes)]

    jobs = derive(history, 0, Conditions(estimates=Estimates.GUESSED)).jobs

    assert [15 * job.estimate for job in jobs] == [60, 30, 60, 315, 90]
    assert all(job.guessed for job in jobs)


def test_with_parts_a_ticket_of_four_hours_or_more_is_split_and_speeds_differ():
    history = [past("mon 09:00", minutes=225), past("mon 10:00", minutes=300)]
    history += [past("tue 09:00", skill=f"skill {number}") for number in range(30)]

    scenario = derive(history, 0, Conditions(parts=True))

    small, large, *_ = scenario.tickets.values()
    assert len(small) == 1
    assert [(job.estimate, len(job.after), job.tail) for job in large] == [
        (4, 0, 10),
        (7, 1, 3),
        (6, 1, 3),
        (3, 2, 0),
    ]
    speeds = {skill.productivity for skill in scenario.team["Ada"].programmer.skills.values()}
    assert speeds == {0.7, 1, 1.4}


def test_bare_dates_get_seeded_times_in_office_hours():
    def arrivals(seed):
        return [each.arrives for each in requests([past("mon 00:00")] * 50, seed)]

    assert arrivals(1) == arrivals(1) != arrivals(2)
    assert set(arrivals(1)) <= set(range(36, 68))


def test_the_team_is_who_did_the_work_with_the_skills_that_they_showed():
    done = {
        ("Ada", "php"): 9,
        ("Ben", "php"): 8,
        ("Cho", "php"): 2,
        ("Cho", "css"): 5,
        ("Ben", "css"): 1,
        ("Visitor", "css"): 1,
    }
    history = [past("mon 10:00", *who) for who, count in done.items() for _ in range(count)]

    team = derive(history, 0, Conditions()).team

    skills = {name: set(member.programmer.skills) for name, member in team.items()}
    assert skills == {"Ada": {"php"}, "Ben": {"php", "css"}, "Cho": {"css"}}


@pytest.mark.parametrize(("load", "projects"), [(0.7, 0), (0.95, 0), (0.85, 60)])
def test_a_load_is_reached_by_moving_arrivals_and_changing_no_work(load, projects):
    history = synthetic_history(seed=0, weeks=8)

    scenario = derive(history, 0, Conditions(load, project_percent=projects))

    open_units = sum(36 <= t % 96 < 68 and t // 96 % 7 < 5 for t in range(scenario.last_arrival))
    for_tickets = 6 * open_units * (1 - projects / 100)
    assert sum(scenario.actual.values()) / for_tickets == pytest.approx(load, abs=0.005)
    assert scenario.actual == derive(history, 0, Conditions()).actual


def test_a_history_too_short_to_replay_says_what_it_lacks():
    with pytest.raises(UnusableHistoryError, match="at least two completed tickets"):
        requests([past("mon 09:00")])
