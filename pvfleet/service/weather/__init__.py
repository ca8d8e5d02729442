"""Weather by position: opting sites in, and fetching what their records need."""
