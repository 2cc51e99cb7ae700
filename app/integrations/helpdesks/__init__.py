"""Clients for the helpdesks that can be written to and read back."""
