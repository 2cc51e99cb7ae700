"""Time that is logged on tickets without an estimate teaches how far triage's guesses miss."""

from app.worker.forecasts import learn
from tests.studio import at


def test_a_guess_is_forecast_from_how_guesses_have_gone_and_an_estimate_is_not(studio):
    ada, client = studio.programmer(), studio.client(default_estimate_minutes=60)
    for _ in range(20):
        ticket = studio.ticket(client, minutes=None)
        studio.post(f"/tickets/{ticket['id']}/time-logs", minutes=540, programmer_id=ada)
        studio.step(ticket, "complete")
    learn(studio.service)

    guessed = studio.ticket(client, minutes=None)
    studio.step(guessed, "cancel")
    estimated = studio.ticket(client, minutes=60)

    # Twenty tasks are believed half way, in logarithms, so a guessed hour becomes three, not nine.
    assert guessed["planned_finish"] == estimated["likely_finish"] == at("mon 10:00")
    assert at("mon 11:45") <= guessed["likely_finish"] <= at("mon 12:15")
    assert studio.get(f"/programmers/{ada}")["learned_productivity"] == {}
