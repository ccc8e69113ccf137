"""NumPy's arrays: its own eager routines, or code compiled for this processor."""
