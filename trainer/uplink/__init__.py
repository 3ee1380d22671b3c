"""Training the networks of `cellmatch.prediction.uplink`, on drops that the planner has planned."""
