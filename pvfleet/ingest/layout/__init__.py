"""What a timed table's header says: which columns hold time, and what the rest hold."""
