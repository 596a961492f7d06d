"""What a lottery means: baselines, measures, explanations and the draw."""
