"""The ends where branch parameters vanish: the regions there, and the rules that integrate them."""
