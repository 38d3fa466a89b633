"""What rules are written in: sums by label, and the declarations made of them."""
