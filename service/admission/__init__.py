"""What a worker takes on, and what it refuses: bodies, and the work that they ask for."""
