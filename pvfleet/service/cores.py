"""How many workers to use when nobody says."""


def available_cores() -> int:
    """The cores that this process may use, which in a container are fewer than the host's."""
    from loky import cpu_count

    return int(cpu_count())
