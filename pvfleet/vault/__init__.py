"""Keys, encryption and tokens."""
