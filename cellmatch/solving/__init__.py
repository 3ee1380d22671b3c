"""From rated links to the best association, and the prices that prove it."""
