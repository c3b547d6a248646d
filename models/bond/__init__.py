"""Bond beside a crack, and the bar stress that follows from a width or a strain."""
