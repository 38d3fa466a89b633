"""Results worked out from the flows alone, with no solver in sight."""
