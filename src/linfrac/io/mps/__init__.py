"""The MPS format, in free and fixed columns."""
