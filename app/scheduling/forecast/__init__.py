"""How durations vary, and when tickets will really be done."""
