"""From a change in the plan to a request that someone else has accepted."""
