"""What will happen to a stock under a fishing plan: the simulator, started from its last counts."""
