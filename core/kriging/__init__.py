"""Estimators of one value per catchment. All have the same verbs: fit, predict, leave_one_out."""
