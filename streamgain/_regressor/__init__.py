"""The transfer regressor in river's terms. It knows nothing of electricity."""
