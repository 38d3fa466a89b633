"""Questions about a plan, or about a case that has none."""
