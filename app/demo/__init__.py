"""`serve --demo`: a studio in which every person, client and ticket is made up."""

from app.demo.tour import programmers_link, show_demo

__all__ = ["programmers_link", "show_demo"]
