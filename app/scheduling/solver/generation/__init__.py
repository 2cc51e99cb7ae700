"""Laying tasks out in time under every rule of the model, given their order and crews."""
