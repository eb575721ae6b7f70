"""What words, numbers, dates and clocks mean. Every stage uses these."""
