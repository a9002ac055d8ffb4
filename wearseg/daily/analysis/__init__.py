"""From measured windows to what a person did: sleep, intensity, days and nights."""
