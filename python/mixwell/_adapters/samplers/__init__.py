"""The names that each sampler gives its statistics, and their translation to ours."""
