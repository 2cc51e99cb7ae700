"""This package plans a whole problem and proves a bound. Start reading at `solve` and `stages`."""
