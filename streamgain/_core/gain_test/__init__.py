"""The statistical test of the gain, which decides between the target and the fine-tuned model."""
