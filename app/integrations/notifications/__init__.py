"""Tells programmers of their work, and managers of what needs them, by e-mail or chat."""
