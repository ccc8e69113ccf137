"""From a ratio to a linear program and back. Internal."""
