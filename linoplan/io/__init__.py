"""Cases and plans to and from files."""
