"""The sheets and pages that the actions write."""
