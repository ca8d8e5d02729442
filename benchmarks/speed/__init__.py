"""Speed, memory and disk, each beside a baseline from the same run. Linux only."""
