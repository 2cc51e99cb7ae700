"""Who is booked when, and the earliest slot for one more task."""
