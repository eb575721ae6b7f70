"""Storing what a forecaster holds, and opening what earlier format versions stored."""
