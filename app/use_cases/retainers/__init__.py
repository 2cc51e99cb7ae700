"""Retainers: the hours that clients pay for each month, and how much of them is used."""
