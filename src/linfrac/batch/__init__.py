"""Cutting problems into chunks, running them and joining their results. Internal."""
