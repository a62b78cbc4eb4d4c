"""The comparison report and the demo that ends with it."""
