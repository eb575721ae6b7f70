"""What a step is forecast from: its place on the grid, the calendar and the weather."""
