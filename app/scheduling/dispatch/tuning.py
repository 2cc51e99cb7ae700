"""The dispatcher's constants, each with its reason. `benchmarks.ablation` measures their worth."""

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
"""Of a breach, for taking firm work from people who have been told of it."""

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
BASE_RISK = 0.01
"""What that wait costs in breaches even if it changes no chance, so that late work has a claim."""
LENGTH_EXPONENT = 0.75
"""The power of length in the priority index. At 1, long tickets would be left to breach."""

# The passing of time

FIRM_HOURS = 1.0
"""The first task of a queue is firm this long before its start. Deciding later saves deadlines."""
GRACE_HOURS = 0.25
"""Reports come a little late, so work has overrun only this long after its planned end."""
OVERRUN_SHARE = 0.5
"""Work that has overrun gets this share of its time so far again, so that the steps grow."""

# Bounds on work

PLACING_STEPS = 12_000
"""For placing the tickets of one change. What is left over is placed by the worker."""
IMPROVING_STEPS = 2_500
"""For improving the plan after one change."""
MOST_BOOKINGS = 4_000
"""A ticket whose work would be split into more stretches of somebody's time is not placed."""
MOST_PUSHES = 25
"""A task that is displaced more often takes an idle period instead, which ends any right shift."""
MOST_ROUNDS = 200
"""Of any loop that runs until nothing changes. It only rules out a hang."""
