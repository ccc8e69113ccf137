"""The array libraries that linfrac runs on. Internal."""
