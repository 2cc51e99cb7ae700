"""Calls other people's servers: write-backs to helpdesks, events for subscribers, and
calendar downloads.
"""
