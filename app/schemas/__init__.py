"""These models validate what callers send.

The API, connections, imports and the board share them.
"""
