"""Keep the list of what needs attention, and tell people of its changes."""
