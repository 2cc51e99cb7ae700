"""This package loads the studio of `serve --demo`, in which everybody and everything is made up."""

from app.demo.tour import programmers_link, show_demo

__all__ = ["programmers_link", "show_demo"]
