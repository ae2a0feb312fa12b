"""fet-station."""
