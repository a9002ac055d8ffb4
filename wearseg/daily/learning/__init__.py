"""The MET model: fitting it, scoring it, and its file."""
