"""The baselines' models on HiGHS: standard integer programs that know nothing of fairness."""
