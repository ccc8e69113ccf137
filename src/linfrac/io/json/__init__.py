"""The JSON format, whose keys are the keywords of `Problem`."""
