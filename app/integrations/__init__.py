"""Helpdesks, forms and files in; assignments and events out."""
