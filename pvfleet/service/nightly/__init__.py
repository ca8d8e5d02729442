"""The unattended service: its schedule, its job, its log and its health."""
