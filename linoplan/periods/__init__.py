"""From quarters to months, and back."""
