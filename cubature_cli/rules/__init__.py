"""Every method is a way to build a Rule: nodes and weights, with w inside the weights."""
