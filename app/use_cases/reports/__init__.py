"""The reports. Each is a list of flat rows, which the API and the board show as they are."""
