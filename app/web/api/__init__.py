"""This package is the REST API under /v1, with its probes and its OpenAPI page."""
