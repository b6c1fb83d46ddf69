"""The engine: what is stale, computing it, and publishing it. `refresh.refresh` is the place to start reading."""
