"""This package is the `studio-dispatch` command, with a module for each subcommand."""
