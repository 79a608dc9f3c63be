"""Points -> a layout (rings, or none) -> a Rule, with a way to estimate its error."""
