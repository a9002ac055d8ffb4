"""Training the networks. Only this folder uses torch."""
