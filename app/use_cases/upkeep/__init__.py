"""These use cases keep an installation in order as time passes."""
