"""How accurate and how steady the rates are, on simulated fleets and on real records."""
