"""Turns the deliveries of helpdesks and forms into tickets, and into changes to them."""
