"""From a guess at the basis to a vertex whose signs prove a claim, in the user's own variables. Internal."""
