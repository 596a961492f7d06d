"""What the lessons compute, and the paper's algorithms as printed."""
