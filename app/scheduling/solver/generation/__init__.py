"""This package builds a schedule under every rule of the model, from an order and crews."""
