"""Running the hand-in on stand-ins for the machines that the organiser may have."""
