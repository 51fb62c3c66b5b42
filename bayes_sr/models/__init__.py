"""State-space models: curve x process x observation."""
