"""From quarters to months, and back; and from one month's case to the next."""
