"""What only callers from Python need: functions that take data in any of its usual forms, and notebook pictures."""
