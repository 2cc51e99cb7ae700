"""One module for each tool that can be connected, with all that is particular to that tool.

To add a tool, write its module, which ends in a `Vendor`, and name it in `registry.py`.
"""
