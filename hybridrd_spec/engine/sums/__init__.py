"""What all boxes read at once: the totals that laws read, and the well-mixed species."""
