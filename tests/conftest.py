from hypothesis import settings

# Seeded and quick: the same examples on every run, and no timing.
settings.register_profile("polycub", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("polycub")
