"""This package holds the Lagrangian relaxation, which gives the bound and advises the search."""
