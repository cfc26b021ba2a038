"""What `Family` hands its requests to: the choice of a route, and many exact points at once."""
