"""A case's rules as one program, with the way back from its rows and columns to their labels."""
