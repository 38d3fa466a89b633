"""From a program in arrays to proven values. It knows nothing of mines."""
