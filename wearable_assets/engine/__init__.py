"""Finding what is stale and computing it, apart from any orchestrator."""
