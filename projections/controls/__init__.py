"""The controls that look at each day before it is published. They read the calculation, and never change it."""
