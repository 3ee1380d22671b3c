"""What is asked and what is answered: the snapshot, its checks, the results and the errors."""
