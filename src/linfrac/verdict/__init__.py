"""From the outcomes of linear programs to the status of a ratio. Internal."""
