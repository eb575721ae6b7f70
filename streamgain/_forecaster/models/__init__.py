"""The model of days and the model of hours, and the parts that they share."""
