"""What listens to a live run."""
