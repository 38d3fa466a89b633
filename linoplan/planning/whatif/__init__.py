"""What-if: scenarios, sweeps, comparison and replanning."""
