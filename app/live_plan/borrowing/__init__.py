"""These modules keep the time that tickets may borrow, such as project time and time on call."""
