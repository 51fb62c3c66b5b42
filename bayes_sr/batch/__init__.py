"""Many stocks, each fitted on its own, with a folder to resume from."""
