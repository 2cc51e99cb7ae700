"""`serve --demo`: a studio in which every person, client and ticket is made up."""

from app.demo.tour import show_demo

__all__ = ["show_demo"]
