"""This package starts, supervises and stops the processes of `serve` and `worker`."""
