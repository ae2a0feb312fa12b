"""What `fetstation scale` does."""
