"""Keeping an installation in order as time passes."""
