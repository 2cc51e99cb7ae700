"""Connects the service to other tools: tickets and files come in, and assignments,
events and notices go out.
"""
