"""The interior-point method, written once against the Array API. The batch axis is last. Internal."""
