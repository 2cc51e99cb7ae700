"""The former place of `warm_up`."""

from app.scheduling.solver.warm_up import warm_up

__all__ = ["warm_up"]
