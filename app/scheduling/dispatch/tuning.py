"""These are the dispatcher's constants. `benchmarks.ablation` measures what they are worth."""

# The cost

DANGER = 0.1
"""A ticket that is not pressing borrows project time if that cuts its risk of a breach by this."""
OUTAGE_REGARD = 1e-5
"""The share of its harm to lesser tickets that an outage with a lost SLA pays: a tie-break."""
UNCOVERED_HOURS = 4.0
"""A skill can be without a free holder for so long at no cost."""
MOVE_HOURS = 4.0
"""Moving booked work must gain more than so many hours of a normal ticket's waiting."""
FIRM_SHARE = 0.1
"""Taking firm work from people who have been told of it costs this share of a breach."""

# The search

SHORTLIST = 5
"""So many crews are priced even when they cannot win, so that the answer can name them."""
NEAR = 12
"""So many bookings of a queue are looked at. The rest is left to later steps and to the night."""
TRIALS = 2
"""So many of the most promising moves are played out with all their knock-on moves."""
RIPPLE = 6
"""A shift runs through so many bookings. Then a task steps aside, or a small gap stays open."""
WAIT_HOURS = 8.0
"""A task that is passed over is taken to wait this long, in the priority index."""
BEHIND_RUNNING_HOURS = 3.0
"""Somebody who is free judges a task that waits behind running work to end this much later."""
BASE_RISK = 0.01
"""The priority index adds this to the risk of that wait, so that late work has a claim too."""
LENGTH_EXPONENT = 0.75
"""The priority index divides by length to this power. At 1, long tickets would be left late."""

# The passing of time

FIRM_HOURS = 1.0
"""The first task of a queue is firm this long before its start. Deciding later saves deadlines."""
GRACE_HOURS = 0.25
"""Reports come a little late, so work has overrun only this long after its planned end."""
OVERRUN_SHARE = 0.5
"""Work that has overrun gets this share of its time so far again, so that the steps grow."""

# Bounds on work

PLACING_STEPS = 12_000
"""Placing the tickets of one change may take so many steps. The worker places what is left."""
IMPROVING_STEPS = 2_500
"""Improving the plan after one change may take so many steps."""
ROSTER_STEPS = 25_000
"""A change to people alone touches whole queues, so improving the plan after it may take more."""
MOST_BOOKINGS = 4_000
"""A ticket whose work would be split into more stretches of somebody's time is not placed."""
MOST_PUSHES = 25
"""A task that is displaced more often takes an idle period instead, which ends any right shift."""
MOST_ROUNDS = 200
"""A loop that runs until nothing changes stops after so many rounds, which rules out a hang."""
