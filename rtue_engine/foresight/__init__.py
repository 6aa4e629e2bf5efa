"""Link times that change over time: forecasts of them, and judging a run in hindsight."""
