"""What a timed table's header says: where it is, which columns hold time, and what the rest hold."""
